"""Whether a subtype has a gene of its own. The Allen Institute's scrattch.hicat has a like rule."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil import settings
from osil._core.distances.space import spans
from osil._core.types import Flags, Floats, Ints

_CELLS = 1000  # in a block


class Expression(NamedTuple):
    """Of the cells that are clustered. It is read once, and some cells at a time."""

    blocks: Callable[[], Iterable[tuple[slice, Any]]]
    ignored: Flags  # genes

    @classmethod
    def of(cls, X: Any, ignored: Flags) -> "Expression":
        return cls(lambda: ((rows, X[rows]) for rows in spans(0, X.shape[0], _CELLS)), ignored)

    def detections(self, labels: Ints) -> Floats:
        """labels × genes: the number of cells in which the gene is over 0."""
        n, counts = len(labels), np.zeros((labels.max() + 1, len(self.ignored)))
        members = sparse.csc_array((np.ones(n), (labels, np.arange(n))))
        for rows, block in self.blocks():
            counts += (members[:, rows] @ sparse.csr_array(block > 0)).toarray()
        return counts * ~self.ignored


class Lead(NamedTuple):
    """How much rarer a group's best gene is in another group: 1 if no cell there has it."""

    size: float
    gene: int


def lead(ours: Floats, n: int, theirs: Floats, m: int) -> Lead:
    """From the detections of each gene in n cells, and in m others."""
    p, q = ours / n, theirs / m
    # Cells with fewer reads miss every gene more often.
    usual = p + q > settings.SELDOM
    depth = np.median(p[usual] / np.maximum(q[usual], 1 / (2 * m))) if usual.any() else 1
    q = np.minimum(q * max(depth, 1), 1)
    both = (p * n + q * m) / (n + m)
    error = np.sqrt(both * (1 - both).clip(0) * (1 / n + 1 / m))
    is_sure = (p >= settings.DETECTED) & (p - q > settings.OWN_ERRORS * error)
    leads = np.where(is_sure, 1 - q / np.maximum(p, settings.DETECTED), 0)
    return Lead(float(leads.max()), int(((p - q) * (leads >= settings.OWN)).argmax()))
