"""Climate data: NetCDF, with the CF conventions."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError, require
from osil._core.machine import ensure_room
from osil._core.types import Flags, Floats
from osil._read.decisions import Step, choose_one, find
from osil._read.formats.shared import hdf5_file, top_level
from osil._read.options import Source
from osil._read.table import Axis, Table, as_text

# --- What NetCDF's guide and the CF conventions say of gaps and times, where xarray does not.


_SINCE = re.compile(r"\s*(\w+)\s+since\s+(\S.*)", re.IGNORECASE)
_MONTHS_IN = {"month": 1, "year": 12, "yr": 12, "common_year": 12}
_CALENDARS = {"360": "360_day", "365": "365_day", "366": "366_day", "no_leap": "noleap"}
_EQUAL_YEARS = ("noleap", "all_leap", "360_day", "365_day", "366_day")
# What is left where nothing was written. Bytes have no such value.
_FLOAT_FILL = 9.969209968386869e36  # NetCDF's default for a float that was never written
_FILLS = {"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63}
_FILLS |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}


def implied_gaps(stored: Any, unpacked: Any) -> Flags:
    """Where a variable has the default fill value, or is outside its valid range."""
    values, said = stored.to_numpy(), stored.attrs
    gaps = np.zeros(values.shape, bool)
    if values.dtype.kind == "f":
        gaps = np.isclose(values, _FLOAT_FILL)
    elif "_FillValue" not in said and (fill := _FILLS.get(values.dtype.str[1:])):
        gaps = values == fill
    both = np.ravel(said.get("valid_range", ()))
    limits = both if len(both) == 2 else (said.get("valid_min"), said.get("valid_max"))
    for limit, beyond in zip(limits, (np.less, np.greater), strict=True):
        limit = np.asarray(limit)
        if limit.dtype.kind not in "iuf":
            continue
        compared = values
        if limit.dtype.kind == "f" and values.dtype.kind != "f":  # as NCEP gives it: unpacked
            compared = unpacked.to_numpy()
            limit = limit + abs(said.get("scale_factor", 0)) * (-0.5 if beyond is np.less else 0.5)
        elif str(said.get("_Unsigned")).lower() == "true" and values.dtype.kind == "i":
            compared, limit = (x.astype(f"u{values.itemsize}") for x in (values, limit))
        gaps |= beyond(
            compared, limit.astype(compared.dtype) if compared.dtype.kind == "f" else limit
        )
    return gaps


def is_time(variable: Any) -> bool:
    return bool(_SINCE.fullmatch(str(variable.attrs.get("units"))))


def cf_dates(data: Any, name: str, notes: list[str]) -> list[str]:
    """As text, to the day if that tells them apart, and else to the minute."""
    said, steps = data[name].attrs, _within_bounds(data, name, notes)
    unit, start = _SINCE.findall(said["units"])[0]
    calendar = str(said.get("calendar", "standard")).strip().lower()
    calendar = _CALENDARS.get(calendar, calendar)
    if calendar in _EQUAL_YEARS and (odd := re.fullmatch(r"\w*[A-Za-z]\w*(-\d+-\d+.*)", start)):
        notes.append(f"'{start}' gives no year, and all are alike, so they are counted from 1")
        start = f"0001{odd[1]}"
    if calendar in ("standard", "gregorian") and re.match("0+-", start):
        calendar = "proleptic_gregorian"  # the only such calendar with a year 0
    try:
        months = _MONTHS_IN.get(unit.lower().removesuffix("s"))
        if months:
            parts = _by_months(steps * float(months), start)
        else:
            parts = _by_calendar(steps, f"{unit.lower()} since {start}", calendar)
        texts = ["{:04}-{:02}-{:02} {:02}:{:02}".format(*map(int, fields)) for fields in parts]
    except (ValueError, OverflowError):
        raise InputError(
            f"'{name}' gives no dates, with the units '{said['units']}' in the calendar "
            f"'{calendar}'. Set them as in 'days since 1990-01-01', with ncatted."
        ) from None
    days = [text.partition(" ")[0] for text in texts]
    return days if len(set(days)) == len(days) else texts


def _within_bounds(data: Any, name: str, notes: list[str]) -> Floats:
    """A model may stamp a mean with the end of its interval: January as 1 February."""
    steps, bounds = data[name].to_numpy(), data[name].attrs.get("bounds")
    if bounds not in data.variables or name not in data[bounds].dims:
        return steps
    ends = data[bounds].transpose(name, ...).to_numpy().reshape(len(steps), -1).astype(float)
    low, high = ends.min(axis=1), ends.max(axis=1)
    if not ((low < high) & ((steps < low) | (steps >= high))).any():
        return steps
    notes.append(f"each time taken as the middle of its interval in '{bounds}'")
    return np.where(low < high, (low + high) / 2, steps)


def _by_calendar(steps: Floats, units: str, calendar: str) -> Any:
    xarray = require("xarray", "Reading NetCDF")
    coded = xarray.Dataset({"time": ("step", steps, {"units": units, "calendar": calendar})})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about years that NumPy's dates cannot hold
        times = xarray.decode_cf(coded)["time"].dt
        return np.c_[times.year, times.month, times.day, times.hour, times.minute]


def _by_months(steps: Floats, start: str) -> Any:
    """Those who write `months since` mean the calendar's, not twelfths of a mean year."""
    year, month, day = [*map(int, re.split("[ T]", start)[0].split("-")), 1, 1][:3]
    whole = np.floor(steps + 1e-3)  # a twelfth of a year is not exact
    days = day - 1 + np.floor((steps - whole).clip(0) * 30 + 1e-3)
    later, days = np.divmod(days, max(30, day))
    years, months = np.divmod(12 * year + month - 1 + whole + later, 12)
    days = np.minimum(days + 1, np.where(months == 1, 28, 30))
    return np.c_[years, months + 1, days, np.zeros((len(steps), 2))]


# --- NetCDF: a variable over time, at stations or on a grid. `select` names the variable.


def is_netcdf(source: Source) -> bool:
    names = top_level(source)
    if names is None:
        return source.start.startswith((b"CDF\x01", b"CDF\x02"))
    with hdf5_file(source) as file:
        return "_NCProperties" in names or any("DIMENSION_LIST" in file[x].attrs for x in file)


def read_netcdf(source: Source) -> Table:
    engine = "scipy" if source.start.startswith(b"CDF") else "h5netcdf"
    xarray = require("xarray", "Reading NetCDF")
    with xarray.open_dataset(source.path, engine=engine, decode_cf=False) as stored:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multiple fill values")  # all are taken as gaps
            data = xarray.decode_cf(stored.copy(), decode_times=False, decode_timedelta=False)
        time = next((x for x in data.dims if x in data.coords and is_time(data[x])), None)
        if time is None:
            raise InputError("it has no dimension of time. Export a table, as with to_pandas().")
        name = _variable(data, time, source.options.select)
        ensure_room(32.0 * data[name].size, f"'{name}'", "Cut out a region or a period first.")
        field = data[name].load()
        notes: list[str] = [Step(f"NetCDF, '{name}'", f"Its variable '{name}' was used.")]
        gaps = implied_gaps(stored[name], field) & field.notnull().to_numpy()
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
        times = cf_dates(data, time, notes)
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
        if not is_time(variable)
    ]
    if select or len(candidates) == 1:
        return find(select or candidates[0], candidates, "variable")
    if not candidates:
        raise InputError("it has no variable over time at three places or more.")
    raise choose_one("the variables", candidates)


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
