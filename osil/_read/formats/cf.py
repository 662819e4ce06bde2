"""What NetCDF's guide and the CF conventions say of gaps and times, where xarray does not."""

import re
import warnings
from typing import Any

import numpy as np

from osil._base.errors import InputError, require
from osil._base.types import Flags, Floats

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


def dates(data: Any, name: str, notes: list[str]) -> list[str]:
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
