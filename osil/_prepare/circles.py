"""Columns that wrap around: their points on a circle, and the sectors that describe them."""

import math
from collections.abc import Mapping

import numpy as np

from osil._core.types import Floats

_SECTORS = 8


def on_circles(values: Floats, periods: Mapping[int, float]) -> Floats:
    """Each gets its cosine, and a further column of sines. Short chords keep the column's unit."""
    columns, radii = [*periods], np.array([*periods.values()]) / (2 * math.pi)
    turns, result = values[:, columns] / radii, np.array(values, float)
    result[:, columns] = radii * np.cos(turns)
    return np.c_[result, radii * np.sin(turns)]


def sectors(column: Floats, period: float) -> tuple[Floats, list[str]]:
    """Their numbers and names. The plain mean of 350° and 10° would point the wrong way."""
    width, lowest = period / _SECTORS, -period / 2 if np.nanmin(column) < 0 else 0
    starts = ((np.arange(_SECTORS + 1) - 0.5) * width - lowest) % period + lowest
    edges = [f"{int(x):02}:{x % 1 * 60:02.0f}" if period == 24 else f"{x:.4g}" for x in starts]
    names = [f"{edges[i]} to {edges[i + 1]}" for i in range(_SECTORS)]
    return np.floor(column / width + 0.5) % _SECTORS, names
