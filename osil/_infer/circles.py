"""The evidence that a column wraps around, as directions, longitudes and times of day do."""

import math
from collections.abc import Iterator

import numpy as np

from osil._core.types import Floats
from osil._infer.detectors import mixes
from osil._infer.patterns import Profile
from osil._read.text.numbers import as_numbers, compass_points, hours_of_day
from osil._read.vocabulary import LONGITUDE, any_of

Ends = tuple[float, float]
AS_HOURS, AS_DEGREES = "times of day as hours", "points of the compass as degrees"
_DIRECTION = any_of(
    r".*(direction|bearing|azimuth|richtung).*",
    r"(.*[ ._(-])?(wind.?dir|wdir|wd|dir|heading|course|aspect|orientation|angle|phase|hue)"
    r"\d*([ ._(-].*)?",
    rf"(.*[ ._-])?({LONGITUDE.pattern})",
)
_HOUR = any_of(r"(?!.*per[ ._-])(.*[ ._-])?(hour|hr|(hour|time)[ ._]?of[ ._]?(the.)?day|clock)")
_DEGREES, _RADIANS = ((0, 360), (-180, 180)), ((0, 2 * math.pi), (-math.pi, math.pi))
_POINTS = 6  # of the compass; fewer, such as N, S, E and W, may be regions
_END, _AT_EACH_END = 1 / 36, 0.01  # of the circle; and the share of the samples in it
_MOST_COLUMNS = 100  # among more, some column ends at 360 by chance


def written_as_times(p: Profile) -> Iterator[int]:
    """Times with a date, or in regular steps, only say when each row was recorded."""
    for j, field in enumerate(p.table.fields if _may_wrap(p) else ()):
        hours = None if field.type == "date" else as_numbers(field.cells, readers=[hours_of_day])
        if hours is not None and np.nanmax(hours) <= 24 and not _are_regular(hours[:, 0]):
            yield j


def written_as_points(p: Profile) -> Iterator[int]:
    for j, field in enumerate(p.table.fields if _may_wrap(p) else ()):
        degrees = as_numbers(field.cells, readers=[compass_points])
        fewest = 3 if _DIRECTION.fullmatch(field.name) else _POINTS
        if degrees is not None and len(np.unique(degrees[~np.isnan(degrees)])) >= fewest:
            yield j


def _may_wrap(p: Profile) -> bool:
    return mixes(p.options) and p.options.samples_in != "columns" and len(p) <= _MOST_COLUMNS


def _are_regular(hours: Floats) -> bool:
    steps = (np.diff(hours) % 24).round(6)
    moves = np.unique(steps[steps > 0], return_counts=True)[1]
    return bool(2 * moves.max(initial=0) >= moves.sum())


def clocks(p: Profile) -> list[int]:
    signed = _signed(p, AS_HOURS) + p.named(_HOUR.fullmatch)
    return [j for j in signed if _may_wrap(p) and _covers(p.vectors[j], (0, 24), 1 / 2)]


def angles(p: Profile) -> Iterator[int]:
    """On half of a circle or less, a line does as well."""
    signed = _signed(p, AS_DEGREES) + p.named(_DIRECTION.fullmatch)
    for j in range(len(p) if _may_wrap(p) else 0):
        column = p.vectors[j]
        if j not in signed:
            is_angle = any(_crowds_both_ends(column, ends) for ends in _DEGREES)
        else:
            is_angle = any(_covers(column, ends, 1 / 2) for ends in _DEGREES)
            is_angle |= not p.whole(j) and any(_covers(column, ends, 0.9) for ends in _RADIANS)
        if is_angle:
            yield j


def _signed(p: Profile, evidence: str) -> list[int]:
    return p.named({x.name for x in p.table.decisions if x.evidence == evidence}.__contains__)


def _covers(column: Floats, circle: Ends, share: float) -> bool:
    start, end = circle
    low, high, rounding = np.fmin.reduce(column), np.fmax.reduce(column), 0.005
    is_inside = start - rounding <= low and high <= end + rounding
    return bool(is_inside and high - low > share * (end - start))


def _crowds_both_ends(column: Floats, circle: Ends) -> bool:
    """A plain measurement thins out before it ends, or piles up on one value."""
    start, end = circle
    some, reach = column[:: len(column) // 2000 + 1], _END * (end - start)
    ends = some[some < start + reach], some[some > end - reach]
    crowded = all(len(x) > _AT_EACH_END * len(some) and len(np.unique(x)) > 3 for x in ends)
    return crowded and _covers(column, circle, 1 / 2)
