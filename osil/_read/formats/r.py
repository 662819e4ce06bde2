"""R's .rda and .rds files. `select` names an object, as in `data$counts`."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from osil._base.errors import InputError, require
from osil._read.foreign import R_CLASSES, refusal
from osil._read.formats import bioconductor, seurat
from osil._read.formats.r_objects import RObject
from osil._read.formats.r_tables import as_table, described
from osil._read.lookup import find, listed
from osil._read.options import Source
from osil._read.steps import Step
from osil._read.table import Table, as_text
from osil._read.vocabulary import coordinates

_STARTS = (b"RDX2", b"RDX3", b"RDA2", b"RDA3", b"X\n\0\0\0", b"A\n3\n26")


def fits(source: Source) -> bool:
    return source.start.startswith(_STARTS)


def read(source: Source) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about encodings, and objects that we skip
        root = _parsed(source.path.read_bytes())
        r_object, inner, name = _selected(root, source.options.select or _beside_places(root))
        container = _container(r_object)
        table = container(r_object, inner) if container else as_table(r_object)
    read = Step(f"R object {name}", f"The R object '{name}' was used.") if name else "R object"
    table.notes.insert(0, read)
    table.places = _places(root, r_object, table)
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


def _selected(r_object: RObject, select: str | None) -> tuple[RObject, str | None, str]:
    """The object that `select` names, or the only one that is data; its assay; and its name."""
    path = []
    for name in select.split("$") if select else ():
        if (
            len(r_object.parts) == 1
            and name != r_object.parts[0][0]
            and _container(r_object.parts[0][1])
        ):
            path.append(r_object.parts[0][0])
            r_object = r_object.parts[0][1]
        if _container(r_object):
            return r_object, name, "$".join(path)
        parts = dict(r_object.parts)
        if not parts:
            raise InputError(f"'{select}' goes inside an object that is not a list.")
        path.append(find(name, parts, "R object"))
        r_object = parts[path[-1]]
    while r_object.parts and "data.frame" not in r_object.classes:
        parts = {name: part for name, part in r_object.parts if not part.is_code and name[0] != "."}
        if len(parts) != 1:
            names = listed(("$".join([*path, name]) for name in parts), most=10)
            raise InputError(
                f"it holds {names}. Name one with `select` (--select)."
                if parts
                else "it holds no data."
            )
        ((name, r_object),) = parts.items()
        path.append(name)
    _container(r_object)
    return r_object, None, "$".join(path)


def _located(root: RObject) -> dict[str, dict[str, pd.Series]]:
    """The columns of the workspace's tables that have a longitude and a latitude."""
    tables = {name: _columns(part) for name, part in root.parts if _may_locate(part)}
    return {name: columns for name, columns in tables.items() if coordinates(columns)}


def _may_locate(r_object: RObject) -> bool:
    shape = r_object.attributes["dim"].stored if "dim" in r_object.attributes else []
    return "data.frame" in r_object.classes or (
        len(shape) == 2 and shape[1] < 20 and r_object.type == "REAL"
    )


def _columns(r_object: RObject) -> dict[str, pd.Series]:
    """Of a data frame, or of a matrix, whose row names they keep."""
    if "data.frame" in r_object.classes:
        return described(r_object)
    table = as_table(r_object)
    index = table.rows.names and pd.Index([*map(as_text, table.rows.names)], object)
    named = zip(table.columns.names or (), table.values.T, strict=False)
    return {name: pd.Series(values, index) for name, values in named}


def _beside_places(root: RObject) -> str | None:
    located = _located(root)
    others = [name for name, part in root.parts if not part.is_code and name not in located]
    return others[0] if len(others) == len(located) == 1 else None


def _places(root: RObject, r_object: RObject, table: Table) -> dict[str, Any] | None:
    """Joined by a column that holds the table's names; or else by row names, or in order."""
    for name, columns in _located(root).items():
        spec = {"select": [f"{name}${is_the_data}" for is_the_data in coordinates(columns) or ()]}
        for axis, (key, column) in product((table.columns, table.rows), columns.items()):
            if len({*map(as_text, column.tolist())} & set(axis.names or ())) > len(column) / 2:
                return spec | {"id_column": f"{name}${key}"}
        is_the_data = dict(root.parts)[name].stored is r_object.stored
        if len(next(iter(columns.values()))) in table.values.shape and not is_the_data:
            return spec
    return None


def _container(r_object: RObject) -> Callable[[RObject, str | None], Table] | None:
    """The reader of an object that holds assays. Those that have none are refused by name."""
    for kind in (seurat, bioconductor):
        if kind.holds(r_object):
            return kind.read
    for name in set(r_object.classes) & set(R_CLASSES):
        raise refusal(*R_CLASSES[name])
    return None


def _vector(root: RObject, select: str) -> pd.Series:
    """Indexed by its names, if it has any."""
    name, _, column = select.partition("$")
    columns = _located(root).get(name, {})
    if column in columns:
        return columns[column]
    r_object = _selected(root, select)[0]
    if len(r_object.parts) > 1:
        raise InputError(
            f"{select} has several columns. Name one, as in {select}${r_object.parts[0][0]}."
        )
    r_object = r_object.parts[0][1] if r_object.parts else r_object
    return pd.Series(r_object.column(), r_object.texts("names"))
