"""The one test of a border: is there a valley between two groups?"""

import math
from typing import NamedTuple

import numpy as np

from osil._base.types import Flags, Floats, Ints
from osil._distances.space import Space, blocks
from osil._silhouette.widths import points_to_score

DISTINCT = 0.35  # the separation that about one single group in fifty reaches by chance
_NEAREST, _NEAREST_SHARE = 10, 0.3  # the mean over a whole group would not follow a curved border
_REFERENCES = 300  # members of each group that distances are measured to; fewer blur the margin
_TESTED, _FEWEST_TESTED = 2000, 100  # in all, and of the smaller group; enough for a deep valley
_TESTED_AGAIN = 20_000  # for a shallow one, which only the allowance for chance may be hiding
_HINT = 0.2  # without that allowance; a cut through one group seldom shows more
_TOUCHING = 0.25  # a cut through a lattice leaves more than this of a side one step from the other
# Standard errors that are added to a count: the first always, and the second over the number of
# dimensions, as in few of them the search finds every chance gap.
_ERRORS, _ERRORS_IN_A_LINE = 1.2, 3.6
_CENTRES = np.linspace(0, 1, 41)  # of the windows, which overlap at any size


class Borders(NamedTuple):
    space: Space
    witnesses: Flags  # not outliers, nor copies, which would make a chance gap look certain

    def part(self, members: Ints, D: Floats) -> "Borders":
        return Borders(Space(D, "precomputed"), self.witnesses[members])

    def witnesses_of(self, group: Ints) -> Ints:
        return found if len(found := group[self.witnesses[group]]) else group[:1]

    def separation(self, first: Ints, second: Ints, caution: float = 1) -> float:
        """From 0, where nothing shows a valley, to 1 for a wide and empty one.

        `caution` multiplies the allowance for chance.
        """
        groups = self.witnesses_of(first), self.witnesses_of(second)
        for most in (_TESTED, _TESTED_AGAIN):
            # Both are thinned alike, or the step in density would pass for a valley.
            share = max(most / sum(map(len, groups)), _FEWEST_TESTED / min(map(len, groups)))
            tested = [some(group, math.ceil(share * len(group))) for group in groups]
            seen, found = self._depths(tested, caution)
            if share >= 1 or found >= DISTINCT or seen < _HINT:
                break
        return found

    def _depths(self, tested: list[Ints], caution: float) -> tuple[float, float]:
        """Of the valley as it is seen, and after the allowance for chance."""
        references = [some(group, _REFERENCES) for group in tested]
        least = min(_NEAREST, min(map(len, tested)) - 1)
        counts = [max(least, int(len(r) * _NEAREST_SHARE), 1) for r in references]
        means, touching, spacings = [], [], []
        for side, points in enumerate(tested):
            near = [self._nearest(points, *pair) for pair in zip(references, counts, strict=True)]
            own, other = near[side], near[1 - side]
            means.append([block.mean(axis=1) for block in near])
            spacings.append(np.sort(own, axis=1)[:, : min(_NEAREST, *counts)])
            touching.append(np.isclose(other.min(axis=1), own.min(axis=1), atol=0).mean())
        errors = _ERRORS + _ERRORS_IN_A_LINE / _dimensions(np.vstack(spacings))
        low, high = (first - second for first, second in means)
        # Margins change fastest at the cut, which gives even a flat group a shallow valley there.
        # Those of squared distances do not, so a real valley must show in them too.
        unit = np.hstack(means).max() or 1  # or the squares could overflow
        squared = [(first - second) * ((first + second) / unit) for first, second in means]
        if max(touching) > _TOUCHING or valley(squared[0], squared[1], errors) >= 1:
            return 0.0, 0.0
        return 1 - valley(low, high, 0), max(1 - valley(low, high, caution * errors), 0.0)

    def _nearest(self, points: Ints, references: Ints, count: int) -> Floats:
        """Each point's smallest distances to the references other than itself."""

        def smallest(rows: Ints) -> Floats:
            block = self.space.between(rows, references)
            if len(references) > 1:
                places = np.searchsorted(references, rows).clip(max=len(references) - 1)
                selves = np.flatnonzero(references[places] == rows)
                block[selves, places[selves]] = np.inf
            block.partition(count - 1, axis=1)
            return block[:, :count].copy()

        return np.vstack([smallest(points[rows]) for rows in blocks(len(points), len(references))])


def some(group: Ints, most: int, seed: int = 0) -> Ints:
    return group[points_to_score(len(group), seed, most)]


def valley(low: Floats, high: Floats, errors: float) -> float:
    """The lowest density between two sets of margins, as a share of the lower peak beside it."""
    start, end = np.median(low), np.median(high)
    if end <= start:
        return 1.0
    margins = np.sort(np.r_[low, high] - start) / (end - start)
    reach = 1 / math.log(len(margins))  # more samples have longer tails, and fill a narrower window
    counts = margins.searchsorted(_CENTRES + reach) - margins.searchsorted(_CENTRES - reach)
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    lowest = (_raised(counts, errors) / np.maximum(peaks, 1)).min()
    # A few samples fill no window, but a gap much wider than either group would have held many.
    gap, width = high.min() - low.max(), max(np.ptp(low), np.ptp(high))
    if gap > 0:
        lowest = min(
            lowest, _raised(0, errors) * width / gap / max(min(len(low), len(high)) - 1, 1)
        )
    return float(lowest)


def _raised(count: Ints | int, errors: float) -> Floats:
    """On Anscombe's scale, where the standard error of a count is a half."""
    return (np.sqrt(count + 3 / 8) + errors / 2) ** 2


def _dimensions(nearest: Floats) -> float:
    """In d dimensions, the mean distance to the nearest few is d/(d + 1) of that to the next."""
    if nearest.shape[1] < 2:
        return 1.0
    shares = nearest[:, :-1].mean(axis=1) / np.maximum(nearest[:, -1], np.finfo(float).tiny)
    return float(max(shares.mean() / max(1 - shares.mean(), np.finfo(float).eps), 1))
