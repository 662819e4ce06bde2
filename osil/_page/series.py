"""Each cluster's typical series, on a true axis of time."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from osil._base.types import Ints
from osil._page.groups import Groups
from osil._page.style import canvas

_SEASONS = {"DJF": "01-15", "MAM": "04-15", "JJA": "07-15", "SON": "10-15"}
_BREAK = 3  # usual steps; a line does not bridge a longer one between dates


def series_plot(groups: Groups, rows: Ints) -> Figure:
    figure, axes = canvas(8, 0.6 + 0.9 * len(rows), len(rows), sharex=True, sharey=True)
    names, stored = groups.data.feature_names, groups.data.array("uns/times")
    times = time_axis(names if stored is None else [text.decode() for text in stored])
    x = np.arange(len(names)) if times is None else times
    order, are_dates = np.argsort(x, kind="stable"), x.dtype.kind == "M"
    steps = np.diff(x[order]).astype(float)
    breaks = np.flatnonzero(are_dates & (steps > _BREAK * np.median(steps))) + 1
    for ax, row in zip(axes, rows, strict=True):
        means = np.insert(groups.by_cluster.mean[row, order], breaks, np.nan)
        style: dict[str, Any] = {"color": groups.colours[row], "lw": 0.8, "ms": 2}
        ax.plot(
            np.insert(x[order], breaks, x[order][breaks]),
            means,
            ".-" if len(x) < 200 else "-",
            **style,
        )
        name = groups.answer.names[row]
        ax.set_title(f"Cluster {name}" if name.isdigit() else name, loc="left", size=8, pad=2)
    if are_dates:
        locator = AutoDateLocator()
        axes[-1].xaxis.set_major_locator(locator)
        axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))
    elif times is None:
        ticks = np.unique(np.linspace(0, len(names) - 1, 5).astype(int))
        axes[-1].set_xticks(ticks, [names[j] for j in ticks])
        axes[-1].set_xlabel("In the file's order, as these are no dates or numbers")
    figure.supylabel("Mean", size=9)
    return figure


def time_axis(texts: Sequence[str]) -> Any:
    """Dates, or else numbers; or None."""
    dates = [re.fullmatch(r"(\d{4})-(\S+)(?: (.*))?", text) for text in texts]
    if all(dates):
        try:
            moments = np.array([_moment(*match.groups()) for match in dates if match])
        except ValueError:
            return None
        if moments.min() < np.datetime64("1000"):  # matplotlib's margin may precede the year 1
            return (moments - np.datetime64("0000", "s")) / np.timedelta64(1, "D") / 365.2425
        return moments
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    return numbers if np.isfinite(numbers).all() else None


def _moment(year: str, rest: str, clock: str | None) -> np.datetime64:
    """Days are added to the month, as a climate model's calendar may have a 30 February."""
    if rest.startswith("W"):
        return np.datetime64(date.fromisocalendar(int(year), int(rest[1:]), 4), "s")
    month, _, day = _SEASONS.get(rest, rest).partition("-")
    hours, minutes, seconds = map(int, [*re.findall(r"\d\d?", clock or ""), 0, 0, 0][:3])
    since = ((int(day or 1) - 1) * 24 + hours) * 3600 + minutes * 60 + seconds
    return np.datetime64(f"{year}-{month}", "s") + np.timedelta64(since, "s")
