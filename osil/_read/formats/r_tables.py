"""R's matrices and data frames, as tables."""

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._read.formats.frame import from_frame
from osil._read.formats.r_objects import RObject
from osil._read.table import Axis, Table


def as_table(r_object: RObject) -> Table:
    classes, slots = r_object.classes, r_object.attributes
    if "data.frame" in classes:
        return from_frame(as_frame(r_object), [])
    if r_object.type == "S4" and classes[:1] in (["dgCMatrix"], ["dgTMatrix"], ["dgRMatrix"]):
        return Table(_sparse(slots), *_axes(slots["Dimnames"]))
    values, shape = r_object.numbers(), slots["dim"].stored if "dim" in slots else None
    if values is None or "factor" in classes or (shape is not None and len(shape) > 2):
        what = f" of class {classes[0]}" if classes else ""
        raise InputError(
            f"the R object{what} is not a numeric matrix, a data frame or a dist object."
        )
    if "dist" in classes:
        return Table(values, Axis(r_object.texts("Labels")), samples_in="rows", kind="distances")
    if shape is None:
        return Table(values, Axis(r_object.texts("names")))
    table = Table(values.reshape(shape, order="F"), *_axes(slots.get("dimnames")))
    table.has_series = bool({"ts", "zoo"} & set(classes))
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


def as_frame(r_object: RObject) -> pd.DataFrame:
    columns = []
    for name, part in r_object.parts:
        if "dim" in part.attributes and part.type != "VEC":  # as scale() leaves it
            count = part.attributes["dim"].stored[1:].prod()
            for j, values in enumerate(np.split(part.column(), count), 1):
                columns.append((f"{name}.{j}" if count > 1 else name, values))
        elif part.classes and part.parts:
            raise InputError(f"the column '{name}' is itself a table or a POSIXlt. Remove it in R.")
        else:
            columns.append((name, part.column()))
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    rows = r_object.attributes["row.names"]
    if rows.type == "STR":
        frame.index = pd.Index(rows.as_names(), dtype=object)
    elif not np.ma.is_masked(rows.stored) and (rows.stored != np.arange(len(frame)) + 1).any():
        frame.index = np.asarray(rows.stored)  # R stores 1…n, its default, as NA and n
    return frame.set_axis([name for name, _ in columns], axis=1)


def described(frame: RObject | None) -> dict[str, pd.Series]:
    """The plain columns of a data frame or a list."""
    parts = frame.parts if frame else []
    plain = (pair for pair in parts if pair[1].is_vector and "dim" not in pair[1].attributes)
    return {name: pd.Series(part.column()) for name, part in plain}
