"""STRUCTURE's genotypes: two rows for each individual, or two columns for each locus."""

import re

import numpy as np

from osil._base.errors import InputError
from osil._read.formats.genotypes import allele_sharing, as_alleles
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import first_lines, read_lines

_ROW = re.compile(r"\s*\S+(\s+\S+)?(\s+(-9|-1|\d{1,3})){4,}\s*")


def fits(source: Source) -> bool:
    """It declares nothing, so here the name counts, or else pairs of rows with allele sizes."""
    lines = [line for line in first_lines(source, 42) if line.strip()]
    if len(lines) < 8 or not all(_ROW.fullmatch(line[:2000].rstrip(" \t-")) for line in lines[2:]):
        return False
    if {".str", ".stru", ".structure"} & set(source.origin.suffixes):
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
    rows = [line.split() for line in read_lines(source, []) if line.strip()]
    above = next(
        i
        for i, row in enumerate(rows)
        if len(row) == len(rows[-1]) and _ROW.fullmatch(" ".join(row[:50]))
    )
    markers, body = len(rows[0]) if above else 0, rows[above:]
    if any(len(row) != len(rows[-1]) for row in body):
        raise InputError("the rows of this STRUCTURE file differ in length. Is it cut short?")
    cells = np.array(body, object)
    if double := len(cells) % 2 == 0 and (cells[::2, 0] == cells[1::2, 0]).all():
        describes = (cells[::2] == cells[1::2]).all(axis=0)
    else:  # a population's members follow each other
        runs = 1 + (cells[1:] != cells[:-1]).sum(axis=0)
        describes = np.array(
            [count == len(set(own)) for count, own in zip(runs, cells.T, strict=True)]
        )
    lead = 1 + int(np.r_[describes[1:], False].argmin())
    lead = (
        len(body[0]) - markers * (2 - double)
        if markers and markers * (2 - double) < len(body[0])
        else lead
    )
    if not double and (len(body[0]) - lead) % 2:
        raise InputError(
            "this STRUCTURE file has an odd number of allele columns. Add a line of marker names."
        )
    values, own = as_alleles(cells[:, lead:].tolist()), cells[:: 1 + double]
    alleles = (
        np.stack([values[::2], values[1::2]], 2) if double else values.reshape(len(own), -1, 2)
    )
    if not (values < 0).any() and values[values > 0].min(initial=999) > 9:
        alleles = np.where(alleles > 0, alleles, -1)  # among sizes, 0 is a gap
    people = Axis(own[:, 0].tolist(), {"population": own[:, 1].tolist()} if lead > 1 else {})
    return allele_sharing(alleles, people, "STRUCTURE")
