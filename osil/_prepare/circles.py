"""Columns that wrap around: their points on a circle, and the sectors that describe them."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from osil._core.types import Floats

_SECTORS, _MOST_STEPS = 8, 100


def on_circles(values: Floats, known: Floats, periods: Mapping[int, float]) -> Floats:
    """Each gets its cosine, and a further column of sines. Short chords keep the column's unit."""
    if not periods:
        return values
    columns, radii = [*periods], np.array([*periods.values()]) / (2 * math.pi)
    steps = [coarse_step(known[:, j], period) for j, period in periods.items()]
    turns = (values[:, columns] + steps * _offsets(values, len(columns))) / radii
    result = np.array(values, float)
    result[:, columns] = radii * np.cos(turns)
    return np.c_[result, radii * np.sin(turns)]


def coarse_step(column: Floats, period: float) -> float:
    """As between whole hours or points of the compass, which would each pass for a group; or 0."""
    step = np.diff(np.unique(column[~np.isnan(column)] % period)).min(initial=period)
    return float(step) if period / _MOST_STEPS <= step <= period / _SECTORS else 0


def _offsets(values: Floats, count: int) -> Floats:
    """Evenly within half a step. They follow from a row's values, and not from its place."""
    rows = pd.DataFrame(values, dtype=np.float32)
    hashes = [pd.util.hash_pandas_object(rows.assign(nth=j), index=False) for j in range(count)]
    return np.column_stack(hashes) / 2.0**64 - 0.5


def sectors(column: Floats, period: float) -> tuple[Floats, list[str]]:
    """Their numbers and names. The plain mean of 350° and 10° would point the wrong way."""
    width, lowest = period / _SECTORS, -period / 2 if np.nanmin(column) < 0 else 0
    starts = ((np.arange(_SECTORS + 1) - 0.5) * width - lowest) % period + lowest
    edges = [f"{int(x):02}:{x % 1 * 60:02.0f}" if period == 24 else f"{x:.4g}" for x in starts]
    names = [f"{edges[i]} to {edges[i + 1]}" for i in range(_SECTORS)]
    return np.floor(column / width + 0.5) % _SECTORS, names
