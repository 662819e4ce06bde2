"""The one test of a border: do the data thin out on the way from one group to the other?"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from osil._autosil import settings
from osil._autosil.pair import Pair
from osil._autosil.samples import Samples, some
from osil._autosil.steps import jitter_steps, stepped_columns
from osil._autosil.valley import valley
from osil._base.types import Flags, Floats, Ints
from osil._distances.space import Space, blocks


class Borders(NamedTuple):
    """The test for a valley in density between two groups of these samples."""

    space: Space
    counted: Flags  # not outliers, nor copies, which would make a chance gap look certain
    stepped: Ints  # columns
    step: float  # of a lattice that is known only by its distances

    @classmethod
    def of(cls, samples: Samples) -> "Borders":
        stepped = stepped_columns(samples.space)
        space, step = (samples.space, 0.0) if len(stepped) else (samples.held, samples.step)
        return cls(space, samples.originals | (samples.step > 0), stepped, step)

    def part(self, members: Ints, D: Floats) -> "Borders":
        space = self.space.part(members) if len(self.stepped) else Space(D, "precomputed")
        return self._replace(space=space, counted=self.counted[members])

    def counted_in(self, group: Ints) -> Ints:
        """The members that the test counts, and at least one."""
        members = group[self.counted[group]]
        return members if len(members) else group[:1]

    def separation(self, first: Ints, second: Ints, caution: float = 1) -> float:
        """From 0, where nothing shows a valley, to 1 for a wide and empty one.

        `caution` multiplies the allowance for chance.
        """
        groups = self.counted_in(first), self.counted_in(second)
        many, few = settings.PATH_NEIGHBOURS
        for most in settings.TESTED:
            pair = self._pair(groups, most)
            if pair.is_unlinked(settings.LEIDEN_NEIGHBOURS):
                return 1.0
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

    def _depths(self, pair: Pair, links: int, caution: float) -> tuple[float, float]:
        """Of the valley as it is seen, and after the allowance for chance."""
        low, high = pair.margins(links)
        step = self.step and self.step / max(pair.remoteness, self.step)

        def depth(errors: float) -> float:
            return max(1 - valley(low, high, caution * errors, step), 0.0)

        if not depth(settings.ERRORS):  # whatever the dimensions
            return depth(0), 0.0
        return depth(0), depth(settings.ERRORS + settings.ERRORS_IN_A_LINE / pair.dimensions)

    def _pair(self, groups: tuple[Ints, Ints], most: int) -> Pair:
        # Both are thinned alike, or the step in density would pass for a valley.
        share = max(most / sum(map(len, groups)), settings.MEASURED / 2 / min(map(len, groups)))
        a, b = (some(group, math.ceil(share * len(group))) for group in groups)
        a, b = self._facing(a, b, most), self._facing(b, a, most)
        members = np.r_[a, b]
        if not len(self.stepped):
            return Pair(self.space.within(members), len(a))
        space = self.space.part(members)
        return Pair(
            replace(space, points=jitter_steps(space, len(a), self.stepped)).matrix(), len(a)
        )

    def _facing(self, group: Ints, other: Ints, most: int) -> Ints:
        """Of a group that dwarfs the other, the side that faces it."""
        if len(group) <= most:
            return group
        to = some(other, settings.NEIGHBOURS)
        pieces = blocks(len(group), len(to))
        totals = np.hstack([self.space.between(group[rows], to).sum(axis=1) for rows in pieces])
        return group[np.sort(np.argsort(totals, kind="stable")[:most])]
