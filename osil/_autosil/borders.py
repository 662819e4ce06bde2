"""The border test: is there a valley in density between two groups? `Borders.separation` says."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from osil._autosil import settings
from osil._autosil.gaps import gap_between, is_cliff, upper_limit
from osil._autosil.paths import path_lengths
from osil._autosil.samples import Samples, subsample
from osil._autosil.shape import dimensions, is_thin, longest_axes
from osil._core.distances.metrics import CODED_GOWER
from osil._core.distances.space import Space, blocks
from osil._core.types import Flags, Floats, Ints

# --- The valley between the margins of two groups.


_CENTRES = np.linspace(0, 1, 41)  # of the windows, which overlap at any size


def lowest_density(low: Floats, high: Floats, errors: float, step: float) -> float:
    """The lowest density between two sets of margins, as a share of the lower peak beside it.

    Counts are raised by `errors` standard errors. No valley is narrower than `step`, which is a
    share of the way between the medians.
    """
    first, second = (np.quantile(side, [0.25, 0.5, 0.75]) for side in (low, high))
    if second[0] <= first[2]:  # their middle halves overlap, and any dip between them is noise
        return 1.0
    start, end = first[1], second[1]
    low, high = ((side - start) / (end - start) for side in (low, high))
    line = np.sort(np.r_[low, high])
    reach = max(settings.WINDOW / math.log(len(line)), step)
    counts = line.searchsorted(_CENTRES + reach) - line.searchsorted(_CENTRES - reach)
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    lowest = (upper_limit(counts, errors) / np.maximum(peaks, 1)).min()
    # A few samples fill no window, but a gap much wider than either group would have held many.
    gap, width = high.min() - low.max() - step, max(np.ptp(low), np.ptp(high), step)
    if gap > 0:
        few = max(min(len(low), len(high)) - 1, 1)
        lowest = min(lowest, upper_limit(0, errors) * width / gap / few)
    return float(lowest)


# --- Columns that move in steps: counts, rounded values and codes.


# These add up differences, so they can measure the values between two steps.
_METRICS = (
    *("euclidean", "sqeuclidean", "seuclidean", "mahalanobis", "cityblock", "chebyshev"),
    *("minkowski", "cosine", "correlation", "braycurtis", CODED_GOWER),
)


def stepped_columns(space: Space) -> Ints:
    """Those in which a value is usually shared by several samples."""
    if space.metric not in _METRICS:
        return np.empty(0, np.int64)
    ordered = np.sort(space.points[: settings.HELD], axis=0)
    values = 1 + (np.diff(ordered, axis=0) > 0).sum(axis=0)
    return np.flatnonzero(
        (values > 1) & (values * settings.TIED <= np.isfinite(ordered).sum(axis=0))
    )


def _is_category(space: Space, column: int) -> bool:
    """Of a stepped column. Outside Gower's distance, categories are columns of 0 and 1."""
    return space.metric == CODED_GOWER or len(np.unique(space.points[: settings.HELD, column])) == 2


def differing(points: Floats, split: int, columns: Ints) -> Ints:
    """Those of the columns in which the rows before and after `split` differ."""
    ordered = [np.sort(side[:, columns], axis=0) for side in (points[:split], points[split:])]
    middles = [x[(np.isfinite(x).sum(axis=0) - 1) // 2, np.arange(len(columns))] for x in ordered]
    return columns[np.abs(middles[0] - middles[1]) > 0]


def fill_steps(space: Space, columns: Ints) -> Space:
    """With the values of these columns spread evenly over their steps."""
    if not len(columns):
        return space
    rng, points = np.random.default_rng(0), space.points.copy()
    for j in columns:
        known = np.flatnonzero(np.isfinite(points[:, j]))
        values, codes, counts = np.unique(points[known, j], return_inverse=True, return_counts=True)
        if len(values) < 2:
            continue
        if space.metric == CODED_GOWER and values[-1] > 1:  # categories, whose order means nothing
            values, codes = np.arange(len(values)) / len(values), counts.argsort().argsort()[codes]
        steps = np.diff(values)
        below, above = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
        # Steps may shrink, as under a logarithm. A far wider one is a gap, and stays open.
        below, above = np.minimum(below, 2 * above), np.minimum(above, 2 * below)
        points[known, j] = values[codes] + rng.uniform(-below[codes], above[codes]) / 2
    return replace(space, points=points)


# --- Two groups, as the border test measures them.


class Pair(NamedTuple):
    D: Floats  # the first group, then the second
    split: int

    @property
    def sides(self) -> tuple[slice, slice]:
        return slice(self.split), slice(self.split, None)

    @property
    def sources(self) -> list[Ints]:
        return [subsample(np.arange(len(self.D))[side], settings.MEASURED) for side in self.sides]

    @property
    def dimensions(self) -> float:
        return float(np.mean([dimensions(self.D[rows][:, rows]) for rows in self.sources]))

    @property
    def remoteness(self) -> float:
        """The mean distance between the groups, less the mean of those within them."""
        a, b = self.sides
        return float(self.D[a, b].mean() - (self.D[a, a].mean() + self.D[b, b].mean()) / 2)

    def neighbourhood(self, most: int) -> int:
        return min(max(int(len(self.D) * settings.PATH_SHARE), settings.NEIGHBOURS), most)

    def is_unlinked(self, most: int) -> bool:
        """Whether every sample has a full neighbourhood before it meets the other group."""
        for side, other in (self.sides, self.sides[::-1]):
            within, gap = self.D[side, side], self.D[side, other].min(axis=1, keepdims=True)
            if ((within > 0) & (within < gap)).sum(axis=1).min() < self.neighbourhood(most):
                return False
        return True

    @property
    def is_slope(self) -> bool:
        """Whether a group is drawn out towards the other, as a stretch of a gradient is."""
        for rows, others in (self.sources, self.sources[::-1]):
            along = longest_axes(self.D[rows][:, rows], 1).sum(axis=1)  # copies have no axis
            away = self.D[rows][:, others].mean(axis=1)
            if abs(np.cov(along, away, ddof=0)[0, 1]) > settings.SLOPE * along.std() * away.std():
                return True
        return False

    def margins(self, most: int) -> list[Floats]:
        """Each side's mean squared path lengths to the first group, less those to the second.

        Around a bend, straight distances level off, and leave a valley where the data have none.
        With squares, evenly spread samples have evenly spread margins.
        """
        sources, sizes = self.sources, np.array([self.split, len(self.D) - self.split])
        links = (sizes - 1).clip(2, self.neighbourhood(most))  # no sample need leave its group
        squares = path_lengths(self.D, links.repeat(sizes), np.concatenate(sources)) ** 2
        means = []
        for rows, block in zip(sources, np.hsplit(squares, [len(sources[0])]), strict=True):
            counts = np.full(len(squares), len(rows))
            counts[rows] -= 1  # no source counts itself
            means.append(block.sum(axis=1) / np.maximum(counts, 1))
        return np.split(means[0] - means[1], [self.split])


# --- The one test of a border: do the data thin out on the way from one group to the other?


class Borders(NamedTuple):
    """The test for a valley in density between two groups of these samples."""

    space: Space
    counted: Flags  # not outliers, nor copies, which would make a chance gap look certain
    stepped: Ints  # columns
    step: float  # of a lattice that is known only by its distances
    is_thin: bool
    levels_off: bool  # whether many samples share nothing, and so are all equally far apart

    @classmethod
    def of(cls, samples: Samples) -> "Borders":
        stepped = stepped_columns(samples.space)
        space, step = (samples.space, 0.0) if len(stepped) else (samples.held, samples.step)
        drawn = subsample(np.flatnonzero(samples.originals), settings.DRAW_FOR_PARTS)
        D = samples.held.within(drawn)
        levels_off = not len(stepped) and np.isclose(D, D.max()).mean() > settings.FRINGE
        counted = samples.originals | (samples.step > 0)
        # A lattice has no density, and categories slice any table into thin sheets.
        is_sliced = step or any(_is_category(space, column) for column in stepped)
        return cls(space, counted, stepped, step, not is_sliced and is_thin(D), bool(levels_off))

    def part(self, members: Ints, D: Floats) -> "Borders":
        space = self.space.part(members) if len(self.stepped) else Space(D, "precomputed")
        return self._replace(space=space, counted=self.counted[members])

    def filled(self, members: Ints) -> Floats:
        """Their distances, with every step filled."""
        return fill_steps(self.space.part(members), self.stepped).matrix()

    def counted_in(self, group: Ints) -> Ints:
        """The members that the test counts, and at least one."""
        members = group[self.counted[group]]
        return members if len(members) else group[:1]

    def separation(self, first: Ints, second: Ints) -> float:
        """From 0, where nothing shows a valley or a gap, to 1 for a wide and empty one."""
        depth = self.valley(first, second)
        if depth >= settings.DISTINCT or not self.is_thin:
            return depth
        groups = self.counted_in(first), self.counted_in(second)
        # No fewer than the search for gaps has seen of them.
        most = max(settings.TESTED[-1], settings.DRAW * sum(map(len, groups)) // len(self.space))
        return max(depth, gap_between(*self._pair(groups, most)))

    def valley(self, first: Ints, second: Ints, caution: float = 1) -> float:
        """Its depth, after the allowance for chance. `caution` multiplies that."""
        groups = self.counted_in(first), self.counted_in(second)
        if self.is_thin:
            return self._wide_valley(groups)
        many, few = settings.PATH_NEIGHBOURS
        for most in settings.TESTED:
            pair = self._pair(groups, most)
            if pair.is_unlinked(settings.LEIDEN_NEIGHBOURS):
                return 1.0
            # Where few species live, sites lie far apart, and so a gradient is full of valleys.
            if self.levels_off and pair.is_slope:
                return 0.0
            seen, depth = self._depths(pair, many, caution)
            if depth >= 2 * settings.DISTINCT:
                return depth
            # More samples would settle only what chance, or too coarse a graph, may be hiding.
            is_doubtful = seen >= settings.DISTINCT or pair.is_unlinked(few)
            if not is_doubtful or len(pair.D) == sum(map(len, groups)):
                break
        if depth < settings.HINT:
            return depth
        # Many links cut across a fold, and few follow chance; a real valley shows either way.
        return (depth + self._depths(pair, few, caution)[1]) / 2

    def _wide_valley(self, groups: tuple[Ints, Ints]) -> float:
        """In thin data, a search finds every narrow dip that chance has left."""
        for most in settings.TESTED:
            pair = self._pair(groups, most)
            unlike_discs = abs(pair.dimensions - settings.DISC)
            errors = settings.WIDE_ERRORS + settings.ERRORS_UNLESS_DISCS * unlike_discs
            low, high = pair.margins(settings.PATH_NEIGHBOURS[0])
            seen, depth = (1 - lowest_density(low, high, x, settings.WIDE) for x in (0, errors))
            is_doubtful = depth < settings.DISTINCT and seen >= settings.HINT
            if not is_doubtful or len(pair.D) == sum(map(len, groups)):
                break
        return max(depth, settings.CLEAR * is_cliff(*pair))

    def _depths(self, pair: Pair, links: int, caution: float) -> tuple[float, float]:
        """Of the valley as it is seen, and after the allowance for chance."""
        low, high = pair.margins(links)
        step = self.step and self.step / max(pair.remoteness, self.step)

        def depth(errors: float) -> float:
            return max(1 - lowest_density(low, high, caution * errors, step), 0.0)

        if not depth(settings.ERRORS):  # whatever the dimensions
            return depth(0), 0.0
        return depth(0), depth(settings.ERRORS + settings.ERRORS_IN_A_LINE / pair.dimensions)

    def _pair(self, groups: tuple[Ints, Ints], most: int) -> Pair:
        # Both are thinned alike, or the step in density would pass for a valley.
        share = max(most / sum(map(len, groups)), settings.MEASURED / 2 / min(map(len, groups)))
        a, b = (subsample(group, math.ceil(share * len(group))) for group in groups)
        a, b = self._facing(a, b, most), self._facing(b, a, most)
        members = np.r_[a, b]
        if not len(self.stepped):
            return Pair(self.space.within(members), len(a))
        space = self.space.part(members)
        filled = fill_steps(space, differing(space.points, len(a), self.stepped))
        return Pair(filled.matrix(), len(a))

    def _facing(self, group: Ints, other: Ints, most: int) -> Ints:
        """Of a group that dwarfs the other, the side that faces it."""
        if len(group) <= most:
            return group
        to = subsample(other, settings.NEIGHBOURS)
        pieces = blocks(len(group), len(to))
        totals = np.hstack([self.space.between(group[rows], to).sum(axis=1) for rows in pieces])
        return group[np.sort(np.argsort(totals, kind="stable")[:most])]
