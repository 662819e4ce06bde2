"""The clusters' names on a scatter plot, each where it hides neither a name nor a small cluster."""

import math
import textwrap
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from osil._autosil.samples import some
from osil._base.partitions import groups_of
from osil._base.types import Floats, Ints

_LETTER, _LINE = 0.0125, 0.032  # their size, as a share of the frame
_WIDTH = 24  # letters in a line
_HIDDEN, _OF_ITS_OWN = 0.05, 0.3  # of any cluster; of its own, if that has enough points to spare
_MOST, _LOOKED_AT = 120, 200  # names; and points of each cluster
_NUDGES = _LINE * np.array(sorted(product(range(-8, 9), repeat=2), key=lambda x: math.hypot(*x)))


def write_names(ax: Axes, xy: Floats, labels: Ints, names: list[str]) -> list[int]:
    """Each at the nearest free place; the largest choose first. Returns those with no room."""
    low, high = np.array([ax.get_xlim(), ax.get_ylim()]).T
    xy, sizes = (xy - low) / (high - low), np.bincount(labels)
    seen = np.concatenate([some(x, _LOOKED_AT) for x in groups_of(np.arange(len(xy)), labels)])
    counts, taken, left = np.bincount(labels[seen]), np.empty((0, 4)), []
    for cluster in np.argsort(-sizes, kind="stable")[: min(_MOST, np.count_nonzero(sizes))]:
        points, lines = xy[labels == cluster], textwrap.wrap(names[cluster], _WIDTH) or [""]
        centre = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()]
        half = np.array([_LETTER * (max(map(len, lines)) + 1), _LINE * len(lines)]) / 2
        places = np.clip(centre + _NUDGES, half, 1 - half)
        meets = (np.abs(places[:, None] - taken[:, :2]) < taken[:, 2:] + half).all(axis=2)
        most = _HIDDEN * counts
        most[cluster] = counts[cluster] * (_OF_ITS_OWN if len(points) >= _LOOKED_AT else _HIDDEN)
        near = seen[(np.abs(xy[seen] - centre) < _NUDGES.max() + 2 * half + _LINE).all(axis=1)]
        unused = places[~meets.any(axis=1)]
        fits = (_hidden(xy[near], labels[near], unused, half, len(most)) <= most).all(axis=1)
        if not fits.any():
            left.append(int(cluster))
            continue
        place = unused[fits.argmax()]
        taken = np.r_[taken, [[*place, *half]]]
        _write(ax, "\n".join(lines), place, half, centre)
    return sorted(left)


def _hidden(xy: Floats, labels: Ints, places: Floats, half: Floats, k: int) -> Ints:
    """places × clusters: the points that a name would lie over."""
    across, up = (np.abs(xy[:, i] - places[:, [i]]) < half[i] + _LINE / 4 for i in (0, 1))
    place, point = np.nonzero(across & up)
    return np.bincount(place * k + labels[point], None, len(places) * k).reshape(-1, k)


def _write(ax: Axes, text: str, place: Floats, half: Floats, centre: Floats) -> None:
    frame: dict[str, Any] = {"transform": ax.transAxes}
    if (np.abs(place - centre) > half).any():
        line = np.c_[centre, np.clip(centre, place - half, place + half)]
        ax.plot(*line, color="#222222", lw=0.4, scalex=False, scaley=False, **frame)
    box = {"fc": "white", "alpha": 0.85, "lw": 0, "pad": 0.8}
    ax.text(
        place[0],
        place[1],
        text,
        size=8,
        bbox=box,
        in_layout=False,
        ha="center",
        va="center",
        **frame,
    )
