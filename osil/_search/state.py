"""A partition, with what is needed to score a change to it in O(n)."""

from typing import NamedTuple

import numpy as np

from osil._base.types import Floats, Ints

# Stands in for a(i) of a point that is alone in its cluster.
ALONE = -1.0


class State(NamedTuple):
    labels: Ints  # (n,)
    sizes: Ints  # (k,)
    sums: Floats  # (k, n): each point's total distance to each cluster
    residues: Floats  # (k, n): what rounding dropped from `sums`
    within: Floats  # (n,): a(i), the mean distance to the rest of its cluster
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
        return State._make([field.copy() for field in self])

    def widened(self, k: int) -> "State":
        """A copy with empty clusters up to k."""
        more = k - len(self.sizes)
        if not more:
            return self.copy()
        rows = np.zeros((more, len(self.labels)))
        sums, residues = np.concatenate([self.sums, rows]), np.concatenate([self.residues, rows])
        sizes = np.concatenate([self.sizes, np.zeros(more, np.int64)])
        return self.copy()._replace(sizes=sizes, sums=sums, residues=residues)

    def compacted(self) -> "State":
        """Without its empty clusters."""
        kept = self.sizes > 0
        number = np.append(kept.cumsum() - 1, -1)  # "no cluster" stays -1
        stacks = {name: getattr(self, name)[kept] for name in ("sizes", "sums", "residues")}
        return self._replace(labels=number[self.labels], nearest=number[self.nearest], **stacks)

    @property
    def asw(self) -> float:
        return float(np.add.reduce(self.widths)) / len(self.widths)
