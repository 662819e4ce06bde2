"""Two groups, as the border test measures them."""

from typing import NamedTuple

import numpy as np

from osil._autosil import settings
from osil._autosil.axes import dimensions
from osil._autosil.paths import path_lengths
from osil._autosil.samples import some
from osil._base.types import Floats, Ints


class Pair(NamedTuple):
    D: Floats  # the first group, then the second
    split: int

    @property
    def sides(self) -> tuple[slice, slice]:
        return slice(self.split), slice(self.split, None)

    @property
    def sources(self) -> list[Ints]:
        return [some(np.arange(len(self.D))[side], settings.MEASURED) for side in self.sides]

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
