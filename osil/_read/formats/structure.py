"""STRUCTURE's genotypes: two rows for each individual, or two columns for each locus."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice

import numpy as np

from osil._base.errors import InputError
from osil._base.types import Flags, Ints
from osil._read.formats.genotypes import allele_sharing, as_alleles
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import read_lines

_ROW = re.compile(r"\s*\S+(\s+\S+)?(\s+(-9|-1|\d{1,3})){4,}\s*")
_ENDINGS = {".str", ".stru", ".structure", ".strct_in"}  # the last is PLINK's
_MOST_LEADING = 8  # columns about an individual; fastStructure has six
_LARGEST_CODE = 9  # of a SNP's allele; the sizes of microsatellites are larger


def _lines(source: Source) -> Iterator[str]:
    """Stacks begins with a comment."""
    return dropwhile(lambda line: line.startswith("#"), filter(str.strip, read_lines(source, [])))


def fits(source: Source) -> bool:
    """It declares nothing, so here the name counts, or else pairs of rows with allele sizes."""
    lines = [*islice(_lines(source), 42)]
    if len(lines) < 8 or not all(_ROW.fullmatch(line[:2000].rstrip(" \t-")) for line in lines[2:]):
        return False
    if _ENDINGS & set(source.origin.suffixes):
        return True
    rows = [line.split() for line in lines[len(lines[0].split()) < len(lines[-1].split()) :]]
    pairs = [*zip(rows[::2], rows[1::2], strict=False)]
    if not all(a[0] == b[0] and len(a) == len(b) for a, b in pairs) or len(
        {a[0] for a, _ in pairs}
    ) < len(pairs):
        return False
    return bool(
        np.mean([x == y for a, b in pairs for x, y in zip(a[2:], b[2:], strict=True)]) > 0.15
    )


def read(source: Source) -> Table:
    rows = [line.split() for line in _lines(source)]
    above = next(
        i
        for i, row in enumerate(rows)
        if len(row) == len(rows[-1]) and _ROW.fullmatch(" ".join(row[:50]))
    )
    markers, body = len(rows[0]) if above else 0, rows[above:]
    if any(len(row) != len(rows[-1]) for row in body):
        raise InputError("the rows of this STRUCTURE file differ in length. Is it cut short?")
    cells = np.array(body, object)
    double = len(cells) % 2 == 0 and bool((cells[::2, 0] == cells[1::2, 0]).all())
    lead = len(body[0]) - markers * (2 - double)
    if not markers or lead < 1:
        lead = _leading_in_pairs(cells) if double else _leading(_in_runs(cells))
    if not double and (len(body[0]) - lead) % 2:
        raise InputError(
            "this STRUCTURE file has an odd number of allele columns. Add a line of marker names."
        )
    values, individuals = as_alleles(cells[:, lead:].tolist()), cells[:: 1 + double]
    alleles = (
        np.stack([values[::2], values[1::2]], 2)
        if double
        else values.reshape(len(individuals), -1, 2)
    )
    zeros = _zeros_are_gaps(alleles)
    if zeros:
        alleles = np.where(alleles > 0, alleles, -1)
    people = Axis(
        individuals[:, 0].tolist(), {"population": individuals[:, 1].tolist()} if lead > 1 else {}
    )
    table = allele_sharing(alleles, people, "STRUCTURE")
    if zeros:
        table.notes.append("0 read as a missing allele")
    if lead > 1:
        table.notes.append(f"the first {lead} columns describe the individuals")
    return table


def _leading(describes: Flags) -> int:
    """How many columns come before the loci. The first has the names."""
    return 1 + int(np.r_[describes[1:], False].argmin())


def _in_runs(cells: np.ndarray) -> Flags:
    """The columns in which equal values follow each other, as a population's members do."""
    runs = 1 + (cells[1:] != cells[:-1]).sum(axis=0)
    return runs == [len(set(column)) for column in cells.T]


def _leading_in_pairs(cells: np.ndarray) -> int:
    """What describes an individual is the same in both its rows. So is an inbred line's locus."""
    same = (cells[::2] == cells[1::2]).all(axis=0)
    lead, last = _leading(same), slice(max(cells.shape[1] // 2, cells.shape[1] - 500), None)
    varied = (cells[:, last] != cells[0, last]).any(axis=0)
    if lead <= _MOST_LEADING and lead < len(same) and 4 * same[last][varied].sum() <= varied.sum():
        return lead
    codes = [int(x) for x in set(cells[:, last].flat) if x.isdigit() and int(x)] or [1]

    def is_allele(cell: str) -> bool:
        if not cell.removeprefix("-").isdigit():
            return False
        if min(codes) > _LARGEST_CODE:
            return not 0 < int(cell) <= _LARGEST_CODE
        return int(cell) <= max(codes)

    first = cells[:, :lead][:, :_MOST_LEADING]
    describes = np.array([not all(map(is_allele, set(column))) for column in first.T])
    describes[1:2] |= _in_runs(first[:, 1:2])
    return _leading(describes)


def _zeros_are_gaps(alleles: Ints) -> bool:
    """Stacks and PLINK write 0 for a gap, but other programs number the alleles from 0."""
    zero = alleles == 0
    if (alleles < 0).any() or not zero.any():
        return False
    if alleles[~zero].min(initial=999) > _LARGEST_CODE:
        return True
    # An allele is found in heterozygotes, or in inbred lines is one of only two at its locus.
    whole, some = zero.all(axis=2), zero.any(axis=2)
    with_zeros = alleles[:, some.any(axis=0)]
    is_third = with_zeros.max(axis=(0, 2)) > np.where(with_zeros > 0, with_zeros, 999).min(
        axis=(0, 2)
    )
    return bool(whole.sum() > 0.95 * some.sum() and is_third.mean() > 0.1)
