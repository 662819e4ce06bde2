"""What the formats of genotypes share. Alleles are names, so only their sharing is measured."""

import numpy as np

from osil._base.errors import InputError
from osil._base.types import Ints
from osil._distances.matrix import ensure_matrix_fits
from osil._read.steps import Step
from osil._read.table import Axis, Table

_LOCI = 2000  # at once


def allele_sharing(alleles: Ints, people: Axis, form: str) -> Table:
    """One less the share of alleles in common (Bowcock et al., 1994), at the loci that both have.

    `alleles` is individuals × loci × 2, with a negative number for a gap.
    """
    typed = alleles.min(axis=2) >= 0
    ensure_matrix_fits(len(alleles), 3)
    shared, loci = np.zeros((2, len(alleles), len(alleles)))
    for start in range(0, alleles.shape[1], _LOCI):
        block, known = alleles[:, start : start + _LOCI], typed[:, start : start + _LOCI]
        mask = known.astype(np.float32)
        loci += mask @ mask.T
        for allele in np.unique(block[block >= 0]):
            copies = (block == allele).sum(axis=2) * known
            for least in (1, 2):
                has = (copies >= least)[:, copies.any(axis=0)].astype(np.float32)
                shared += has @ has.T
    count = f"{alleles.shape[1]:,} loci"
    said = (
        "The allele-sharing distance (Bowcock et al., 1994) was computed from the genotypes at "
        f"{count}, for each pair at the loci that both have."
    )
    notes: list[str] = [Step(f"{form}: the allele-sharing distance over {count}", said)]
    if not typed.all():
        notes.append(f"{(~typed).sum():,} genotypes missing")
    if not loci.all():
        pair = np.argwhere(loci == 0)[0]
        worst = people.describe(min(pair, key=lambda i: loci[i, i]))
        raise InputError(f"{worst} has too few genotypes to be compared with all. Remove it.")
    table = Table(1 - shared / (2 * loci), people, Axis(), notes, "rows", kind="distances")
    table.computed_from = f"the genotypes at {count}"
    return table


def as_alleles(cells: list[list[str]]) -> Ints:
    """Whole numbers, in which an empty cell, NA, and -9 are gaps."""
    try:
        return np.array(
            [[int(x) if x.strip() not in ("", "NA") else -1 for x in row] for row in cells]
        )
    except ValueError as error:
        raise InputError(
            f"alleles must be whole numbers, in rows of one length ({error})."
        ) from None
