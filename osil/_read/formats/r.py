"""R's .rda and .rds files. `select` names an object, as in `data$counts`."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from osil._errors import InputError, require
from osil._read.foreign import R_CLASSES, refusal
from osil._read.formats.frame import from_frame
from osil._read.formats.r_objects import RObject
from osil._read.names import find, listed
from osil._read.options import Source
from osil._read.table import Axis, Table

_STARTS = (b"RDX2", b"RDX3", b"RDA2", b"RDA3", b"X\n\0\0\0", b"A\n3\n26")


def fits(source: Source) -> bool:
    return source.start.startswith(_STARTS)


def read(source: Source) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about encodings, and objects that we skip
        root = _parsed(source.path.read_bytes())
        table = _table(_selected(root, source.options.select), source.options.kind)
    table.notes.insert(0, "R object")
    table.vectors = partial(_vector, root)
    return table


def _parsed(content: bytes) -> RObject:
    try:
        return RObject(require("rdata", "Reading R files").parser.parse_data(content).object)
    except (NotImplementedError, RecursionError):
        for name, said in R_CLASSES.items():
            if name.encode() in content:
                raise refusal(*said) from None
        remedy = "In R, save the matrix or data frame alone, with saveRDS."
        raise refusal("an R file with a kind of object", remedy) from None


def _selected(found: RObject, select: str | None) -> RObject:
    """The object that `select` names, or the only one that is data."""
    for name in select.split("$") if select else ():
        _refuse_containers(found)
        if not (parts := dict(found.parts)):
            raise InputError(f"'{select}' goes inside an object that is not a list.")
        found = parts[find(name, parts, "R object")]
    while found.parts and "data.frame" not in found.classes:
        parts = {name: part for name, part in found.parts if not part.is_code and name[0] != "."}
        if len(parts) != 1:
            names = listed((f"{select}${name}" if select else name for name in parts), most=10)
            raise InputError(
                f"it holds {names}. Name one with `select` (--select)."
                if parts
                else "it holds no data."
            )
        ((name, found),) = parts.items()
        select = f"{select}${name}" if select else name
    _refuse_containers(found)
    return found


def _refuse_containers(found: RObject) -> None:
    for name in set(found.classes) & set(R_CLASSES):
        raise refusal(*R_CLASSES[name])


def _vector(root: RObject, select: str) -> pd.Series:
    """Indexed by its names, if it has any."""
    found = _selected(root, select)
    if len(found.parts) > 1:
        raise InputError(
            f"{select} has several columns. Name one, as in {select}${found.parts[0][0]}."
        )
    found = found.parts[0][1] if found.parts else found
    return pd.Series(found.column(), found.texts("names"))


def _table(found: RObject, kind: str) -> Table:
    classes, slots = found.classes, found.attributes
    if "data.frame" in classes:
        return from_frame(_frame(found), [])
    if found.type == "S4" and classes[:1] in (["dgCMatrix"], ["dgTMatrix"], ["dgRMatrix"]):
        return Table(_sparse(slots), *_axes(slots["Dimnames"]))
    values, shape = found.numbers(), slots["dim"].stored if "dim" in slots else None
    if values is None or "factor" in classes or (shape is not None and len(shape) > 2):
        what = f" of class {classes[0]}" if classes else ""
        raise InputError(
            f"the R object{what} is not a numeric matrix, a data frame or a dist object."
        )
    if "dist" in classes:
        return Table(values, Axis(found.texts("Labels")), samples_in="rows", holds_distances=True)
    if shape is None:
        return Table(values, Axis(found.texts("names")))
    table = Table(values.reshape(shape, order="F"), *_axes(slots.get("dimnames")))
    if {"ts", "zoo"} & set(classes) and kind == "series":
        table.samples_in = "columns"
    return table


def _axes(dimnames: RObject | None) -> tuple[Axis, Axis]:
    names = [part.as_names() for _, part in dimnames.parts] if dimnames else []
    return Axis(names[0] if names else None), Axis(names[1] if names[1:] else None)


def _sparse(slots: dict[str, RObject]) -> sparse.spmatrix:
    x, shape = slots["x"].stored, tuple(slots["Dim"].stored)
    if "p" not in slots:
        return sparse.coo_matrix((x, (slots["i"].stored, slots["j"].stored)), shape).tocsr()
    form, index = (sparse.csc_matrix, "i") if "i" in slots else (sparse.csr_matrix, "j")
    matrix = form((x, slots[index].stored, slots["p"].stored), shape)
    matrix.check_format()
    return matrix


def _frame(found: RObject) -> pd.DataFrame:
    columns = []
    for name, part in found.parts:
        if "dim" in part.attributes and part.type != "VEC":  # as scale() leaves it
            count = part.attributes["dim"].stored[1:].prod()
            for j, values in enumerate(np.split(part.column(), count), 1):
                columns.append((f"{name}.{j}" if count > 1 else name, values))
        elif part.classes and part.parts:
            raise InputError(f"the column '{name}' is itself a table or a POSIXlt. Remove it in R.")
        else:
            columns.append((name, part.column()))
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    rows = found.attributes["row.names"]
    if rows.type == "STR":
        frame.index = pd.Index(rows.as_names(), dtype=object)
    elif not np.ma.is_masked(rows.stored) and (rows.stored != np.arange(len(frame)) + 1).any():
        frame.index = np.asarray(rows.stored)  # R stores 1…n, its default, as NA and n
    return frame.set_axis([name for name, _ in columns], axis=1)
