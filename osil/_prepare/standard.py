"""Counts to components, a block of cells at a time: what scanpy gives, in little memory."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import eigh

from osil._base.machine import ensure_room
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.space import spans

_CELLS = 1000  # in a block; fixed, so that sums do not depend on the number of threads
_BINS = 20  # of mean expression, as in scanpy


class Transformed:
    """Counts that are normalised, and made log(x / unit + 1), as their blocks are asked for."""

    def __init__(
        self, X: Any, normalise: bool = False, log: bool = False, unit: float = 1, total: float = 0
    ) -> None:
        """Each cell's total becomes `total`, or else the median one."""
        self._X, self._log, self._factors, self.total = X, False, np.ones(X.shape[0]), total
        if normalise:
            totals = np.hstack([np.ravel(block.sum(axis=1)) for block in self])
            self.total = total or float(np.median(totals[totals > 0]))
            self._factors = np.where(totals > 0, totals / self.total, 1)
        self._log, self._factors = log, self._factors * unit

    def __iter__(self) -> Iterator[Any]:
        return map(self.block, self.spans)

    @property
    def spans(self) -> list[slice]:
        return spans(0, self._X.shape[0], _CELLS)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each gene's mean and variance."""
        return _moments(self)

    def block(self, rows: slice, genes: Ints | None = None) -> Any:
        counts, factors = self._X[rows], self._factors[rows]
        block = (counts if genes is None else counts[:, genes]).astype(float)
        if sparse.issparse(block):
            stored, factors = block.data, factors.repeat(np.diff(block.indptr))
        else:
            stored, factors = block, factors[:, None]
        stored /= factors
        if self._log:
            np.log1p(stored, out=stored)
        return block

    def whole(self) -> Any:
        """In float32. Sparse counts are overwritten, so this comes last."""
        X = self._X
        if not sparse.issparse(X):
            return np.vstack([block.astype(np.float32) for block in self])
        stored = X.data.astype(np.float32, copy=False)
        for rows, block in zip(self.spans, self, strict=True):
            stored[X.indptr[rows.start] :][: block.nnz] = block.data
        return sparse.csr_matrix((stored, X.indices, X.indptr), X.shape)


def _moments(blocks: Iterable[Any], unlogged: bool = False) -> tuple[Floats, Floats]:
    n, sums, origin = 0, np.zeros((2, 1)), np.zeros(1)
    for block in blocks:
        values = block.data if sparse.issparse(block) else block
        values = np.expm1(values) if unlogged else values
        if sparse.issparse(block):
            sums = sums + [
                np.bincount(block.indices, x, block.shape[1]) for x in (values, values**2)
            ]
        else:
            origin = origin if n else values[0].copy()  # so a constant gene has no variance
            sums = sums + [((values - origin) ** power).sum(axis=0) for power in (1, 2)]
        n += block.shape[0]
    return origin + sums[0] / n, (sums[1] - sums[0] ** 2 / n).clip(0) / (n - 1)


def most_dispersed(X: Transformed, count: int) -> Ints:
    """Satija et al. (2015): by the dispersion beside that of genes with a like mean."""
    means, variances = _moments(X, unlogged=True)
    dispersions = np.log(pd.Series(variances).where(variances > 0) / means)
    alike = dispersions.groupby(pd.cut(np.log1p(means), _BINS, labels=False))
    spread = alike.transform("std")
    scores = ((dispersions - alike.transform("mean")) / spread).mask(
        spread.isna() & dispersions.notna(), 1
    )
    return np.flatnonzero(scores >= scores.nlargest(count).min())


def components(
    X: Transformed, chosen: Ints, scale: bool, count: int, workers: Workers
) -> tuple[Floats, Floats]:
    """The scores on the chosen genes' leading components, and their shares of the variance.

    It is exact and in float64, so the result depends on neither a seed nor the number of CPUs.
    """
    blocks, genes = X.spans, len(chosen)
    n, means, variances = blocks[-1].stop, X.moments[0][chosen], X.moments[1][chosen]
    ensure_room(32.0 * genes * min(n, genes), "The PCA", "Lower expression.genes.")

    def centred(rows: slice) -> Floats:
        block = X.block(rows, chosen)
        block = block.toarray() if sparse.issparse(block) else block
        block -= means
        return block / np.sqrt(variances) if scale else block

    def products(rows: slice) -> Floats:
        block = centred(rows)
        return block.T @ block

    def leading(square: Floats) -> tuple[Floats, Floats, Floats]:
        values, vectors = eigh(square, subset_by_index=(len(square) - count, len(square) - 1))
        values = values[::-1].clip(0)
        return values, vectors[:, ::-1], values / square.trace()

    if n <= genes:
        cells = centred(slice(None))
        values, vectors, shares = leading(cells @ cells.T)
        return vectors * np.sqrt(values), shares
    square = np.zeros((genes, genes))
    with workers.progress(n, "components") as bar:
        for start in range(0, len(blocks), workers.available):
            for part in workers.map(products, blocks[start : start + workers.available]):
                square += part  # in the blocks' order, whatever the number of threads
                bar.update(_CELLS)
    _, axes, shares = leading(square)
    axes = np.ascontiguousarray(axes)
    return np.vstack(workers.map(lambda rows: centred(rows) @ axes, blocks)), shares
