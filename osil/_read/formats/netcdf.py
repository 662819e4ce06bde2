"""NetCDF: a variable over time, at stations or on a grid. `select` names the variable."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import InputError, require
from osil._base.machine import ensure_room
from osil._read.formats import cf
from osil._read.formats.hdf5 import hdf5_file, top_level
from osil._read.lookup import find, listed
from osil._read.options import Source
from osil._read.steps import Step
from osil._read.table import Axis, Table, as_text


def fits(source: Source) -> bool:
    names = top_level(source)
    if names is None:
        return source.start.startswith((b"CDF\x01", b"CDF\x02"))
    with hdf5_file(source) as file:
        return "_NCProperties" in names or any("DIMENSION_LIST" in file[x].attrs for x in file)


def read(source: Source) -> Table:
    engine = "scipy" if source.start.startswith(b"CDF") else "h5netcdf"
    xarray = require("xarray", "Reading NetCDF")
    with xarray.open_dataset(source.path, engine=engine, decode_cf=False) as stored:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multiple fill values")  # all are taken as gaps
            data = xarray.decode_cf(stored.copy(), decode_times=False, decode_timedelta=False)
        time = next((x for x in data.dims if x in data.coords and cf.is_time(data[x])), None)
        if time is None:
            raise InputError("it has no dimension of time. Export a table, as with to_pandas().")
        name = _variable(data, time, source.options.select)
        ensure_room(32.0 * data[name].size, f"'{name}'", "Cut out a region or a period first.")
        field = data[name].load()
        notes: list[str] = [Step(f"NetCDF, '{name}'", f"Its variable '{name}' was used.")]
        gaps = cf.implied_gaps(stored[name], field) & field.notnull().to_numpy()
        count = gaps.sum()
        if count:
            field = field.copy(data=np.where(gaps, np.nan, field))
            which = f"{count:,} values that are unwritten or not in the valid range"
            notes.append(Step(f"{which} are gaps", f"The {which} were taken as missing."))
        field = field.squeeze().transpose(..., time)
        values = field.to_numpy().reshape(-1, data.sizes[time]).astype(float)
        grid = field.isel({time: 0}, drop=True)
        fixed = (x for x in data.variables if data[x].dims and {*data[x].dims} <= {*grid.dims})
        info = {
            str(x): data[x].broadcast_like(grid).transpose(*grid.dims).to_numpy().ravel()
            for x in fixed
        }
        times = cf.dates(data, time, notes)
    held = np.flatnonzero(~np.isnan(values).all(axis=1))
    if len(held) < len(values):
        which = f"{len(values) - len(held):,} places without any value"
        notes.append(Step(f"{which} left out", f"The {which} were left out."))
    places = {key: _decoded(pd.Series(cells)).iloc[held] for key, cells in info.items()}
    rows = Axis(_names(places, [*map(str, grid.dims)], held), places)
    return Table(values[held], rows, Axis(times), notes, "rows", kind="series")


def _decoded(column: pd.Series) -> pd.Series:
    """An array of characters declares no encoding."""
    if not isinstance(column.iloc[0], bytes):
        return column
    texts = column.astype(object)
    try:
        return texts.map(bytes.decode)
    except UnicodeDecodeError:
        return texts.map(lambda text: text.decode("latin-1"))


def _variable(data: Any, time: str, select: str | None) -> str:
    candidates = [
        str(name)
        for name, variable in data.data_vars.items()
        if time in variable.dims
        and variable.dtype.kind in "iuf"
        and variable.size > 2 * data.sizes[time]
        if not cf.is_time(variable)
    ]
    if select or len(candidates) == 1:
        return find(select or candidates[0], candidates, "variable")
    if not candidates:
        raise InputError("it has no variable over time at three places or more.")
    raise InputError(
        f"it has the variables {listed(candidates)}. Name one with `select` (--select)."
    )


def _names(places: dict[str, pd.Series], dimensions: list[str], held: np.ndarray) -> list[str]:
    """A station's own name, or a grid point's coordinates."""
    words = [cells for cells in places.values() if cells.dtype.kind == "O" and cells.is_unique]
    if not words and not set(dimensions) <= set(places):
        return [str(i + 1) for i in held]
    parts = (
        cells.astype(float).round(4) if cells.dtype.kind == "f" else cells
        for cells in words[:1] or map(places.__getitem__, dimensions)
    )
    return ["_".join(map(as_text, cells)) for cells in zip(*parts, strict=True)]
