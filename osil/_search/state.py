"""A partition, with what is needed to score a change to it in O(n)."""

from typing import NamedTuple

import numpy as np

from osil._types import Floats, Ints

# Stands in for a(i) of a point that is alone in its cluster.
ALONE = -1.0


class State(NamedTuple):
    labels: Ints  # (n,)
    sizes: Ints  # (k,)
    sums: Floats  # (k, n): each point's total distance to each cluster
    residues: Floats  # (k, n): what rounding dropped from `sums`
    own: Floats  # (n,): a(i)
    means: Floats  # (3, n): mean distances to the three nearest other clusters; row 0 is b(i)
    nearest: Ints  # (2, n): the first two of those clusters
    widths: Floats  # (n,): s(i)

    @classmethod
    def blank(cls, n: int, k: int) -> "State":
        """A state in which no point has a cluster yet."""
        return cls(
            np.full(n, -1),
            np.zeros(k, np.int64),
            np.zeros((k, n)),
            np.zeros((k, n)),
            np.zeros(n),
            np.zeros((3, n)),
            np.zeros((2, n), np.int64),
            np.zeros(n),
        )

    def copy(self) -> "State":
        return State._make(field.copy() for field in self)

    @property
    def asw(self) -> float:
        return float(self.widths.sum()) / len(self.widths)
