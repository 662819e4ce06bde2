"""scanpy's usual recipe, a block of cells at a time: the same components, in little memory."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import eigh

from osil._machine import ensure_room
from osil._types import Floats, Ints
from osil._workers import Workers

_CELLS = 1000  # in a block
_BINS = 20  # of mean expression, as in scanpy


def _blocks(X: Any) -> list[slice]:
    return [slice(start, start + _CELLS) for start in range(0, X.shape[0], _CELLS)]


def normalise(X: Any) -> None:
    """Scale each cell's total to the median one, in place."""
    totals = np.ravel(X.sum(axis=1))
    factors = np.where(totals > 0, totals / np.median(totals[totals > 0]), 1).astype(X.dtype)
    if not sparse.issparse(X):
        X /= factors[:, None]
        return
    for rows in _blocks(X):
        ends = X.indptr[rows.start : rows.stop + 1]
        X.data[ends[0] : ends[-1]] /= factors[rows].repeat(np.diff(ends))


def take_logs(X: Any) -> None:
    stored = X.data if sparse.issparse(X) else X
    np.log1p(stored, out=stored)


def moments(X: Any, unlogged: bool = False) -> tuple[Floats, Floats]:
    """Each gene's mean and variance."""
    if not sparse.issparse(X):
        values = np.expm1(X) if unlogged else X
        return values.mean(axis=0), values.var(axis=0, ddof=1)
    (n, genes), sums = X.shape, np.zeros((2, X.shape[1]))
    for rows in _blocks(X):
        stored = slice(X.indptr[rows.start], X.indptr[min(rows.stop, n)])
        values = np.expm1(X.data[stored]) if unlogged else X.data[stored]
        sums += [np.bincount(X.indices[stored], x, genes) for x in (values, values**2)]
    means = sums[0] / n
    return means, (sums[1] / n - means**2).clip(0) * n / (n - 1)


def most_dispersed(X: Any, count: int) -> Ints:
    """Satija et al. (2015): by the dispersion beside that of genes with a like mean."""
    means, variances = moments(X, unlogged=True)
    dispersions = np.log(pd.Series(variances).where(variances > 0) / means)
    alike = dispersions.groupby(pd.cut(np.log1p(means), _BINS, labels=False))
    spread = alike.transform("std")
    scores = ((dispersions - alike.transform("mean")) / spread).mask(
        spread.isna() & dispersions.notna(), 1
    )
    return np.flatnonzero(scores >= scores.nlargest(count).min())


def components(X: Any, scale: bool, count: int, workers: Workers) -> tuple[Floats, Floats]:
    """The scores on the leading components, and their shares of the variance."""
    (n, genes), (means, variances) = X.shape, moments(X)
    ensure_room(32.0 * genes * min(n, genes), "The PCA", "Lower expression.genes.")

    def centred(rows: slice) -> Floats:
        block = (X[rows].toarray() if sparse.issparse(X) else X[rows]) - means
        return block / np.sqrt(variances) if scale else block

    def products(rows: slice) -> Floats:
        return (block := centred(rows)).T @ block

    def leading(square: Floats) -> tuple[Floats, Floats, Floats]:
        values, vectors = eigh(square, subset_by_index=(len(square) - count, len(square) - 1))
        values = values[::-1].clip(0)
        return values, vectors[:, ::-1], values / square.trace()

    if n <= genes:
        values, vectors, shares = leading((block := centred(slice(None))) @ block.T)
        return vectors * np.sqrt(values), shares
    blocks, square = _blocks(X), np.zeros((genes, genes))
    with workers.progress(n, "components") as bar:
        for start in range(0, len(blocks), workers.available):
            for part in workers.map(products, blocks[start : start + workers.available]):
                square += part  # in the blocks' order, whatever the number of threads
                bar.update(_CELLS)
    _, axes, shares = leading(square)
    axes = np.ascontiguousarray(axes)
    return np.vstack(workers.map(lambda rows: centred(rows) @ axes, blocks)), shares
