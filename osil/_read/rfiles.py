"""R's .rda and .rds files. They are parsed as data; nothing in them is run."""

import warnings
from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._errors import InputError, require
from osil._read.frames import from_frame
from osil._read.table import Axis, Options, Table, find, listed


def _names(values: Any) -> Axis:
    return Axis(None if values is None else [str(name) for name in values])


def _dist(values: Any, attributes: Any) -> Table:
    names = _names(attributes.get("Labels"))
    return Table(np.asarray(values), names, names)


def _sparse(slots: SimpleNamespace, _: Any) -> Table:
    values = sparse.csc_matrix((slots.x, slots.i, slots.p), shape=tuple(slots.Dim))
    return Table(values, _names(slots.Dimnames[0]), _names(slots.Dimnames[1]))


@lru_cache(maxsize=1)  # labels and coordinates often come from the same file
def _load(path: Path, _: int) -> Any:
    rdata = require("rdata", "Reading R files")
    usual = rdata.conversion.DEFAULT_CLASS_MAP

    def data_frame(columns: Any, attributes: Any) -> Any:
        if len(columns) < len(attributes["names"]):  # rdata has kept one of each
            return InputError("a data frame repeats a column name. Save it as a matrix or CSV.")
        return usual["data.frame"](columns, attributes)

    constructors = {**usual, "dist": _dist, "dgCMatrix": _sparse, "data.frame": data_frame}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes and encodings of objects that we skip
        parsed = rdata.parser.parse_data(path.read_bytes())
        return rdata.conversion.convert(parsed, constructors, default_encoding="utf-8")


def r_object(path: Path, select: str | None) -> Any:
    """The object that `select` names, as in `data$counts`, or the only one."""
    found = _load(path, path.stat().st_mtime_ns)
    for name in select.split("$") if select else ():
        if not isinstance(found, dict | pd.DataFrame):
            raise InputError(f"'{select}' goes inside an object that is not a list.")
        found = found[find(name, found, "R object")]
    while isinstance(found, dict):
        if len(found) != 1:
            prefix = f"{select}$" if select else ""
            names = listed((f"{prefix}{name}" for name in found), most=10)
            raise InputError(f"it holds {names}. Name one with `select` (--select).")
        ((name, found),) = found.items()
        select = f"{select}${name}" if select else name
    if isinstance(found, InputError):
        raise found
    return found


def read_r(path: Path, options: Options) -> Table:
    found, notes = r_object(path, options.select), ["R object"]
    if isinstance(found, Table):
        if found.values.ndim == 1 and options.kind != "distances":
            raise InputError("this is a dist object. Use `kind: distances` (--metric precomputed).")
        return Table(found.values, found.rows, found.columns, notes)
    if isinstance(found, pd.DataFrame):
        return from_frame(found, options, notes)
    if getattr(found, "ndim", 0) not in (1, 2) or found.dtype.kind not in "biuf":
        raise InputError("the R object is not a numeric matrix, a data frame or a dist object.")
    values = np.ma.filled(np.ma.asarray(getattr(found, "values", found)).astype(float), np.nan)
    coordinates = getattr(found, "coords", {})  # rdata gives an xarray if there are dimnames
    dimensions = getattr(found, "dims", ())
    names = [coordinates[d].values if d in coordinates else None for d in dimensions] + [None] * 2
    return Table(values, _names(names[0]), _names(names[1]), notes)
