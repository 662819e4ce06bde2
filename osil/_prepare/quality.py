"""Quality control of cells, sample by sample.

Only a raw matrix has empty droplets to lose. Being small there, or rich in mitochondrial reads,
only makes a barcode a suspect. It stays if others are like it, as a type's cells are.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.partitions import groups_of
from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._distances.neighbours import nearest_among
from osil._distances.space import make_space
from osil._prepare import standard

EMPTY, NO_CELL = "no counts", "no cell, by CellBender"
NEAR_EMPTY, DYING = "near-empty droplet", "high share of mitochondrial reads"
_SMALL, _MOST_IF_EMPTY = 1 / 5, 1000  # of the usual cell's counts; and no droplet has more
_GULF = 10  # in a raw matrix, the usual cell has so many times the usual barcode's counts
_TRACE = 10  # counts; no filter passes most barcodes with so few
_AMBIENT, _MOST_AMBIENT = 1 / 30, 100  # as above, for the barcodes that show the ambient RNA
_EVIDENCE, _EVIDENCE_A_READ = 5, 0.05  # log-likelihood ratios that save a small cell
_PRIOR_READS = 1000  # of ambient RNA, which smooth the small cells' profile
_ROUNDS = 8  # in which that profile and its members are found in turn
# The limit on mitochondrial reads: so many deviations above the median share, and at least this.
_DEVIATIONS, _LEAST_SHARE = 3, 0.1
_NEIGHBOURS, _EXCESS = 10, 2  # a dying cell has so many times its neighbours' share
_GENES, _COMPONENTS = 1000, 20  # in which they are neighbours


def judge(
    X: sparse.csr_matrix, samples: Ints, is_mito: Flags, refused: Flags, workers: Workers
) -> pd.DataFrame:
    """Each barcode's figures and limits, and the reason to drop it, if there is one."""
    totals = _row_sums(X, np.ones(X.shape[1]))
    mito = _row_sums(X, is_mito) if is_mito.any() else np.nan
    shares = mito / np.where(totals > 0, totals, np.nan)
    reasons = np.where(totals > 0, np.where(refused, 2, 0), 1)
    limits = np.full((2, len(totals)), np.nan)
    for members in groups_of(np.arange(len(totals)), samples):
        cells = members[reasons[members] == 0]
        if not len(cells):
            continue
        barcodes = members[~refused[members]]
        limits[0, members], empty = _empty_droplets(X, barcodes, totals[barcodes])
        reasons[np.intersect1d(cells, barcodes[empty])] = 3
        cells = cells[reasons[cells] == 0]
        if is_mito.any():
            limits[1, members] = limit = _mito_limit(shares[cells])
            reasons[cells[_dying(X, cells, is_mito, shares[cells], limit, workers)]] = 4
    columns = {"counts": totals, "mito_percent": 100 * shares}
    columns |= {"counts_limit": limits[0], "mito_limit": 100 * limits[1]}
    named = pd.Categorical.from_codes(reasons - 1, [EMPTY, NO_CELL, NEAR_EMPTY, DYING])
    return pd.DataFrame(columns).assign(reason=named)


def _row_sums(X: sparse.csr_matrix, weights: Any) -> Floats:
    return np.hstack([block @ weights.astype(float) for block in standard.Transformed(X)])


def _gene_sums(X: sparse.csr_matrix, cells: Ints) -> Floats:
    pieces = np.array_split(cells, len(cells) // 5000 + 1)
    return sum((np.ravel(X[piece].sum(axis=0, dtype=float)) for piece in pieces), np.zeros(1))


def _usual_cell(totals: Floats) -> float:
    """The median of the large barcodes. Squares find those, as droplets may hold most reads."""
    ordered = np.sort(totals)
    weights = (ordered**2).cumsum()
    large = ordered[np.searchsorted(weights, weights[-1] / 2)]
    return float(np.median(totals[totals >= min(_SMALL * large, _MOST_IF_EMPTY)]))


def _empty_droplets(X: sparse.csr_matrix, barcodes: Ints, totals: Floats) -> tuple[float, Flags]:
    """The limit on their counts, and which they are: most barcodes if it is raw, or else none."""
    usual, middle, none = _usual_cell(totals), np.median(totals), np.zeros(len(totals), bool)
    if _GULF * middle > usual:
        return np.nan, none
    limit = min(_SMALL * usual, _MOST_IF_EMPTY)
    empty = totals < limit
    if middle <= _TRACE:
        surely_empty = soup = totals <= min(max(_AMBIENT * usual, _TRACE), _MOST_AMBIENT, limit)
    else:  # the cells, from which the ambient RNA leaks, must stand for it
        surely_empty, soup = totals == 0, ~empty
    ambient = _gene_sums(X, barcodes[soup]) + 0.5
    suspects = np.flatnonzero(empty & ~surely_empty)
    if len(suspects):
        empty[suspects] = ~_of_a_type(X[barcodes[suspects]].astype(float), ambient / ambient.sum())
    return (limit, empty) if empty.mean() > 1 / 2 else (np.nan, none)


def _of_a_type(X: sparse.csr_matrix, ambient: Floats) -> Flags:
    """Whether the other such barcodes predict a barcode's reads better than the ambient RNA."""
    totals, rows = np.ravel(X.sum(axis=1)), np.arange(X.shape[0]).repeat(np.diff(X.indptr))
    # The largest start, as among many empty droplets that is where cells would be.
    members = totals >= np.sort(totals)[-min(len(totals), 200)]
    for _ in range(_ROUNDS):
        pool = X.T @ members.astype(float) + _PRIOR_READS * ambient
        others = (pool[X.indices] - X.data * members[rows]) / (pool.sum() - totals * members)[rows]
        evidence = np.bincount(rows, X.data * np.log(others / ambient[X.indices]), len(totals))
        members = evidence > 0
    return evidence > np.maximum(_EVIDENCE, _EVIDENCE_A_READ * totals)


def _mito_limit(shares: Floats) -> float:
    middle = np.median(shares)
    spread = 1.4826 * np.median(np.abs(shares - middle))  # a standard deviation, if normal
    return float(max(middle + _DEVIATIONS * spread, _LEAST_SHARE))


def _dying(
    X: sparse.csr_matrix,
    cells: Ints,
    is_mito: Flags,
    shares: Floats,
    limit: float,
    workers: Workers,
) -> Flags:
    dying = shares > limit
    if not dying.any() or len(cells) <= 2 * _NEIGHBOURS:
        return np.zeros(len(cells), bool)
    counts = X[cells]
    counts.data[is_mito[counts.indices]] = 0
    values = standard.Transformed(counts, normalise=True, log=True)
    genes = standard.most_dispersed(values, _GENES)
    count = min(_COMPONENTS, len(genes), len(cells) - 1)
    space = make_space(standard.components(values, genes, False, count, workers)[0], "l2")
    suspects, every = np.flatnonzero(dying), np.arange(len(cells))
    near = nearest_among(space, suspects, every, _NEIGHBOURS + 1, workers).indices[:, 1:]
    dying[suspects] = shares[suspects] > _EXCESS * np.median(shares[near], axis=1)
    return dying
