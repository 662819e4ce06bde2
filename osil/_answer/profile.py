"""Each feature's sums by group, from which means, shares and markers all follow."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._base.types import Flags, Floats, Ints
from osil._prepare.prepared import Prepared


class Summary(NamedTuple):
    """Of one set of samples; a value for each feature."""

    size: Floats  # of those that have a value
    mean: Floats
    variance: Floats
    share: Floats  # of the samples in which it is not zero


class Profile(NamedTuple):
    """The atoms are sets of samples that no group in question divides."""

    sums: Floats  # (4, atoms, features): of known values, values, squares, and values not zero
    origin: Floats  # taken from the values first, so that a large mean does not drown a variance

    @classmethod
    def of(cls, data: Prepared, atoms: Ints) -> "Profile":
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
        count, total, squares, present = ((chosen @ sums)[0] for sums in self.sums)
        with np.errstate(all="ignore"):
            variance = (squares - total**2 / count).clip(0) / (count - 1)
            return Summary(count, self.origin + total / count, variance, present / count)


def _add_sparse(sums: Floats, atoms: Ints, block: Any) -> None:
    sums[0] += np.bincount(atoms, minlength=sums.shape[1])[:, None]
    cells = atoms.repeat(np.diff(block.indptr)) * block.shape[1] + block.indices
    stored = block.data.astype(float)
    for total, values in zip(sums[1:], (stored, stored**2, stored != 0), strict=True):
        total += np.bincount(cells, values, total.size).reshape(total.shape)
