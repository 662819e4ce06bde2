"""Each group's means and markers."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._core.types import Flags, Floats, Ints
from osil._prepare.prepared import Description, Prepared

# --- Each feature's sums by group, from which means, shares and markers all follow.


class Summary(NamedTuple):
    """Of one set of samples; a value for each feature."""

    size: Floats  # of those that have a value
    mean: Floats
    variance: Floats
    share: Floats  # of the samples in which it is not zero


class Sums(NamedTuple):
    """The atoms are sets of samples that no group in question divides."""

    totals: Floats  # (4, atoms, features): of known values, values, squares, and values not zero
    origin: Floats  # taken from the values first, so that a large mean does not drown a variance

    @classmethod
    def of(cls, data: Prepared, atoms: Ints) -> "Sums":
        width = len(data.feature_names)
        sums, origin = np.zeros((4, atoms.max() + 1, width)), np.zeros(width)
        for rows, block in data.feature_blocks():
            atom_of = atoms[rows]
            if sparse.issparse(block):
                _add_sparse(sums, atom_of, block)
                continue
            marks = np.ones(len(atom_of)), (atom_of, np.arange(len(atom_of)))
            add = sparse.csr_array(marks, shape=(sums.shape[1], len(atom_of)))
            origin = origin if rows.start else np.nan_to_num(block[0])
            known, shifted = ~np.isnan(block), np.nan_to_num(block - origin)
            sums += [add @ x for x in (known, shifted, shifted**2, known & (block != 0))]
        return cls(sums, origin)

    def summary(self, atoms: Flags) -> Summary:
        chosen = sparse.csr_array(atoms[None], dtype=float)  # indexing would copy them
        count, total, squares, present = ((chosen @ sums)[0] for sums in self.totals)
        with np.errstate(all="ignore"):
            variance = (squares - total**2 / count).clip(0) / (count - 1)
            return Summary(count, self.origin + total / count, variance, present / count)


def _add_sparse(sums: Floats, atoms: Ints, block: Any) -> None:
    sums[0] += np.bincount(atoms, minlength=sums.shape[1])[:, None]
    cells = atoms.repeat(np.diff(block.indptr)) * block.shape[1] + block.indices
    stored = block.data.astype(float)
    for total, values in zip(sums[1:], (stored, stored**2, stored != 0), strict=True):
        total += np.bincount(cells, values, total.size).reshape(total.shape)


# --- What sets a group apart: marker genes, or the most telling features.
#
# There are no p-values: the same data made the groups.


_MOST = 10  # for each group
_BEYOND_COUNTING = 4  # standard errors of Poisson counts: so a marker has at least 16 counts


class Markers(NamedTuple):
    columns: Ints
    scores: Floats
    inside: Summary
    outside: Summary


def markers(sums: Sums, inside: Flags, outside: Flags, data: Prepared) -> Markers:
    sides = sums.summary(inside), sums.summary(outside)
    with np.errstate(all="ignore"):
        if data.has_genes:
            return Markers(*_genes(*sides, data.info), *sides)
        return Markers(*_measurements(*sides, sums.summary(inside | outside)), *sides)


def _genes(inside: Summary, outside: Summary, info: Description) -> tuple[Ints, Floats]:
    """Specific before abundant: Welch's t alone puts first the genes that every cell has."""
    error = np.sqrt(inside.variance / inside.size + outside.variance / outside.size)
    scores = np.nan_to_num((inside.mean - outside.mean) / error, posinf=np.inf, neginf=0)
    high, low = (np.expm1(x.mean * np.log(info.log_base)) for x in (inside, outside))
    if info.counts_a_unit:  # a few equal counts have no variance, and a vast t
        noise = np.sqrt((high / inside.size + low / outside.size) / info.counts_a_unit)
        scores[~(high - low > _BEYOND_COUNTING * noise)] = 0
    specificity = (inside.mean - outside.mean) / (np.abs(inside.mean) + np.abs(outside.mean))
    raised = np.flatnonzero(scores > 0)
    ranks = np.nan_to_num(scores[raised] * specificity[raised] ** 2)
    best = raised[np.argsort(-ranks, kind="stable")[:_MOST]]
    return best, scores[best]


def _measurements(inside: Summary, outside: Summary, both: Summary) -> tuple[Ints, Floats]:
    """By the difference of the means, in standard deviations of all the samples."""
    spread = np.sqrt(both.variance * (both.size - 1) / both.size)
    scores = np.nan_to_num((inside.mean - outside.mean) / np.where(spread > 0, spread, np.inf))
    best = np.argsort(-np.abs(scores).round(9), kind="stable")[:_MOST]
    best = best[scores[best] != 0]
    return best, scores[best]
