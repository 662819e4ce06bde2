"""Series: the times that a study asks for, and block maxima, for which the F-madogram is meant."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError
from osil._read.decisions import Step
from osil._read.table import Axis, Table
from osil._read.times import times_of
from osil._study.ranges import months_of, years_of

_SEASONS = np.array(["DJF", "MAM", "JJA", "SON"])
_FINEST = {"year": 7, "season": 7, "month": 10, "week": 10}  # letters that its times must have


def as_series(table: Table, study: Mapping[str, Any]) -> Table:
    months = months_of(study["months"]) if "months" in study else [*range(1, 13)]
    if {"months", "years"} & {*study}:
        table = _at_times(table, study, months)
    return _block_maxima(table, study["maxima"], months) if "maxima" in study else table


def _years(times: pd.Series, months: list[int]) -> pd.Series:
    """Months that run over the new year belong to the year in which they end."""
    years = times.str[:4].astype(int)
    return years + (times.str[5:7].astype(int) >= months[0]) if months[0] > months[-1] else years


def _at_times(table: Table, study: Mapping[str, Any], months: list[int]) -> Table:
    times = pd.Series(times_of(table.columns) or [""])
    asked = {key: study[key] for key in ("months", "years") if key in study}
    if times.str.len().min() < (7 if "months" in study else 4):
        raise InputError(f"its times are no dates that tell the {' and '.join(asked)}.")
    kept = np.ones(len(times), bool)
    if "months" in study:
        kept &= times.str[5:7].astype(int).isin(months).to_numpy()
    if "years" in study:
        years = years_of(study["years"])
        kept &= _years(times, months).between(years[0], years[-1]).to_numpy()
    which = " and ".join(f"the {key} {value}" for key, value in asked.items())
    if kept.sum() < 3:
        raise InputError(
            f"it has {kept.sum()} time(s) in {which}: too few. Its times run from {times.min()} "
            f"to {times.max()}."
        )
    span = f"from {times[kept].min()} to {times[kept].max()}"
    said = f"Only the {kept.sum():,} times in {which} were used, {span}."
    table.notes.append(Step(f"only the {kept.sum():,} times in {which} ({span})", said))
    table = table.without(1, np.flatnonzero(~kept))
    # Fewer dates may no longer tell the day from the month.
    return replace(table, columns=Axis(times[kept].tolist()))


def _block_maxima(table: Table, block: str, months: list[int]) -> Table:
    """A station's block is a gap if over half of it is missing, from the file or as gaps."""
    times = times_of(table.columns)
    if not times or min(map(len, times)) < _FINEST[block]:
        raise InputError(f"maxima for each {block} need dates finer than that, and it has none.")
    order = np.argsort(times, kind="stable")
    blocks = _block_names(pd.Series(times).iloc[order].reset_index(drop=True), block, months)
    grouped = pd.DataFrame(table.values[:, order].T).groupby(blocks, sort=False)
    sizes, counts = grouped.size(), grouped.count()
    whole = np.maximum(sizes, 0.9 * sizes.max())  # February is short, and is no gap
    maxima = grouped.max().where(counts.ge(whole / 2, axis=0)).dropna(how="all")
    lost = int((maxima.isna() & (counts.loc[maxima.index] > 0)).sum().sum())
    if len(maxima) < 3:
        raise InputError(f"it has {len(maxima)} whole {block}(s): too few. Take shorter blocks.")
    said = f"Each series was reduced to its maximum in each of {len(maxima):,} {block}s."
    table.notes.append(Step(f"the maxima of {len(maxima):,} {block}s", said))
    partial = int(counts.any(axis=1).sum()) - len(maxima)
    if partial:
        said = f"Another {partial:,} {block}(s) were left out, as under half of each was there."
        table.notes.append(Step(f"{partial:,} incomplete {block}(s) left out", said))
    if lost:
        said = f"A station's {block} counted as missing if over half of it was ({lost:,} times)."
        table.notes.append(
            Step(f"{lost:,} of the stations' {block}s left out as mostly gaps", said)
        )
    return replace(table, values=maxima.to_numpy().T, columns=Axis(maxima.index.tolist()))


def _block_names(times: pd.Series, block: str, months: list[int]) -> pd.Series:
    """From the text, as a climate model's calendar may have a 30 February."""
    if block == "week":
        return times.map(_week)
    if block == "season":  # December goes with the next year's winter
        year, month = times.str[:4].astype(int), times.str[5:7].astype(int)
        return (year + month // 12).astype(str) + "-" + _SEASONS[month % 12 // 3]
    return _years(times, months).astype(str).str.zfill(4) if block == "year" else times.str[:7]


def _week(time: str) -> str:
    """Weeks repeat every 400 years, so a model's year 1 is looked up among ours."""
    shift = 2000 - int(time[:4]) // 400 * 400
    day = date(int(time[:4]) + shift, int(time[5:7]), 1) + timedelta(int(time[8:10]) - 1)
    year, week, _ = day.isocalendar()
    return f"{year - shift:04}-W{week:02}"


def warn_if_daily(table: Table) -> None:
    times = times_of(table.columns) or []
    months = {time[:7] for time in times}
    if months and len(times) > 15 * len(months):
        warnings.warn(
            "These are daily values or finer, and the F-madogram is meant for block maxima. For "
            "extremes, give --maxima year, season, month or week (`maxima` in a study).",
            stacklevel=2,
        )
