"""Dates, however they are written, as text that sorts: 1990, 1990-03 or 1990-03-01."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import pandas as pd

from osil._read.table import Axis, as_text
from osil._read.text.numbers import MONTHS, is_date
from osil._read.vocabulary import calendar

_YEAR = r"(1[5-9]\d\d|2[0-3]\d\d)"
_FIRST = re.compile(rf"X?{_YEAR}(?:[-/.](\d\d?)(?:[-/.](\d\d?)(?:[T ](.*))?)?)?")
_PACKED = re.compile(rf"X?{_YEAR}(0[1-9]|1[0-2])(?:([0-3]\d)(\d+)?)?")
# A climate model may count from the year 1. Only a whole date is then beyond doubt.
_ANY_YEAR = re.compile(r"(\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])(?:[T ](.*))?")
_WORDED = re.compile("|".join(MONTHS), re.IGNORECASE)
_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?: (.*))?")


def times_of(axis: Axis) -> list[str] | None:
    """From its calendar fields, or else its names."""
    return _from_fields(axis.info) or (as_dates(axis.names) if axis.names else None)


def are_regular(times: Sequence[str]) -> bool:
    """Whether most steps are about as long, as from month to month."""
    stamps = pd.to_datetime([*times[:1000]], errors="coerce", utc=True, format="ISO8601")
    steps = pd.Series(stamps).sort_values().diff().dropna()
    return steps.empty or bool(((steps / steps.median() - 1).abs() < 0.15).mean() > 0.5)


def _from_fields(info: Mapping[str, Any]) -> list[str] | None:
    by_unit = {unit: [*map(as_text, info[key])] for key in info if (unit := calendar(str(key)))}
    if "date" in by_unit or not all(all(map(str.isdigit, cells)) for cells in by_unit.values()):
        return as_dates(by_unit["date"]) if "date" in by_unit else None
    if "year" not in by_unit:
        return None
    years = [_century(year.zfill(2)) for year in by_unit["year"]]
    if "day" in by_unit and "month" not in by_unit:
        days = zip(years, by_unit["day"], strict=True)
        return [str(date(max(year, 1), 1, 1) + timedelta(int(day) - 1)) for year, day in days]
    rest = (by_unit.get(unit, [None] * len(years)) for unit in ("month", "day", "hour"))
    return [_written(*parts) for parts in zip(years, *rest, strict=True)]


def as_dates(texts: Sequence[str]) -> list[str] | None:
    """None unless they all are. Of day-first and month-first, the one that fits and is in order."""
    if _WORDED.search(texts[0]) and all(map(is_date, texts)):
        texts = [*map(_in_figures, texts)]
    for rule in (_FIRST, _PACKED, _ANY_YEAR):
        matched = [*map(rule.fullmatch, texts)] if rule.fullmatch(texts[0]) else [None]
        if all(matched):
            return [_written(*match.groups()) for match in matched if match]
    matched = [*map(_LAST.fullmatch, texts)]
    if not all(matched):
        return None
    parts, readings = [match.groups() for match in matched if match], []
    for day, month in ((0, 1), (1, 0)):
        if all(int(x[month]) <= 12 for x in parts):
            readings.append([_written(_century(x[2]), x[month], x[day], x[3]) for x in parts])
    ordered = [dates for dates in readings if dates == sorted(dates)] or readings
    return max(ordered, key=lambda dates: len({text[:7] for text in dates}), default=None)


def _in_figures(text: str) -> str:
    month = _WORDED.search(text)
    if not month:
        return text
    day, year = re.findall(r"\d+", text)
    return f"{_century(year)}-{MONTHS.index(month[0].lower()) + 1}-{day}"


def _century(year: str) -> int:
    """As spreadsheets read two digits."""
    if len(year) != 2:
        return int(year)
    return int(year) + (2000 if int(year) < 30 else 1900)


def _written(year: Any, month: str | None, day: str | None, time: str | None) -> str:
    text = "-".join([str(year), *(part.zfill(2) for part in (month, day) if part)])
    return f"{text} {time.zfill(2)}" if time and time != "00:00:00" else text
