"""NetCDF: a variable over time, at stations or on a grid. `select` names the variable."""

from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import InputError, require
from osil._base.machine import ensure_room
from osil._read.formats.hdf5 import hdf5_file, top_level
from osil._read.lookup import find, listed
from osil._read.options import Source
from osil._read.table import Axis, Table, as_text


def fits(source: Source) -> bool:
    if (names := top_level(source)) is None:
        return source.start.startswith((b"CDF\x01", b"CDF\x02"))
    with hdf5_file(source) as file:
        return "_NCProperties" in names or any("DIMENSION_LIST" in file[x].attrs for x in file)


def read(source: Source) -> Table:
    engine = "scipy" if source.start.startswith(b"CDF") else "h5netcdf"
    xarray = require("xarray", "Reading NetCDF")
    with xarray.open_dataset(source.path, engine=engine, decode_timedelta=False) as data:
        time = next((x for x in data.dims if x in data.coords and _is_time(data[x])), None)
        if time is None:
            raise InputError("it has no dimension of time. Export a table, as with to_pandas().")
        name = _variable(data, time, source.options.select)
        ensure_room(24.0 * data[name].size, f"'{name}'", "Cut out a region or a period first.")
        field = data[name].squeeze().transpose(..., time)
        values = field.to_numpy().reshape(-1, data.sizes[time]).astype(float)
        grid = field.isel({time: 0}, drop=True)
        fixed = (x for x in data.variables if data[x].dims and {*data[x].dims} <= {*grid.dims})
        info = {
            str(x): data[x].broadcast_like(grid).transpose(*grid.dims).to_numpy().ravel()
            for x in fixed
        }
        times = data[time].dt.strftime("%Y-%m-%d %H:%M").to_numpy().tolist()
    held = np.flatnonzero(~np.isnan(values).all(axis=1))
    notes = [f"NetCDF, '{name}'"]
    notes += [f"{len(values) - len(held):,} places without any value left out"] * (
        len(held) < len(values)
    )
    places = {
        key: pd.Series(own.astype(str) if own.dtype.kind == "S" else own).iloc[held]
        for key, own in info.items()
    }
    if len({text[:10] for text in times}) == len(times):
        times = [text[:10] for text in times]
    rows = Axis(_names(places, [*map(str, grid.dims)], held), places)
    return Table(values[held], rows, Axis(times), notes, "rows", kind="series")


def _is_time(coordinate: Any) -> bool:
    return coordinate.dtype.kind == "M" or hasattr(coordinate.to_numpy().flat[0], "calendar")


def _variable(data: Any, time: str, select: str | None) -> str:
    found = [
        str(name)
        for name, own in data.data_vars.items()
        if time in own.dims and own.dtype.kind in "iuf" and own.size > 2 * data.sizes[time]
    ]
    if select or len(found) == 1:
        return find(select or found[0], found, "variable")
    if not found:
        raise InputError("it has no variable over time at three places or more.")
    raise InputError(f"it has the variables {listed(found)}. Name one with `select` (--select).")


def _names(places: dict[str, pd.Series], dimensions: list[str], held: np.ndarray) -> list[str]:
    """A station's own name, or a grid point's coordinates."""
    words = [own for own in places.values() if own.dtype.kind == "O" and own.is_unique]
    if not words and not set(dimensions) <= set(places):
        return [str(i + 1) for i in held]
    parts = (
        own.astype(float).round(4) if own.dtype.kind == "f" else own
        for own in words[:1] or map(places.__getitem__, dimensions)
    )
    return ["_".join(map(as_text, own)) for own in zip(*parts, strict=True)]
