"""GenAlEx's text: the numbers of loci, samples and populations, a title, a header, the data."""

from itertools import islice

import numpy as np

from osil._base.errors import InputError
from osil._read.formats.genotypes import allele_sharing, as_alleles
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import Row, read_rows


def is_first_row(row: Row) -> bool:
    """The populations' sizes add up to the samples."""
    sizes = [int(cell) for cell in row.filled] if all(map(str.isdecimal, row.filled)) else []
    return (
        len(sizes) > 3
        and len(sizes) >= 3 + sizes[2]
        and 2 < sizes[1] == sum(sizes[3 : 3 + sizes[2]])
    )


def fits(source: Source) -> bool:
    if not source.start.lstrip(b'\xef\xbb\xbf"')[:1].isdigit():
        return False
    top = [*islice(read_rows(source, [])[0], 3)]
    return (
        len(top) == 3 and is_first_row(top[0]) and not all(x[:1].isdigit() for x in top[1].filled)
    )


def read(source: Source) -> Table:
    return from_rows([*read_rows(source, [])[0]])


def from_rows(rows: list[Row]) -> Table:
    loci, n = map(int, rows[0].filled[:2])
    header, *body = (row for row in rows if row.line >= rows[0].line + 2)
    if len(body) != n:
        raise InputError(f"this GenAlEx file declares {n} samples, and has {len(body)}.")
    names, places = ([row.cells[j].strip() for row in body] for j in (0, 1))
    people = Axis(names, {header.cells[1].strip() or "Pop": places})
    # A blank column parts the loci from any coordinates.
    width = (
        next(
            (
                j
                for j in range(2, len(body[0].cells))
                if not any(row.cells[j].strip() for row in body)
            ),
            len(body[0].cells),
        )
        - 2
    )
    if width not in (loci, 2 * loci):
        raise InputError(
            f"this GenAlEx file declares {loci} loci, and has {width} columns of them."
        )
    values = as_alleles([row.cells[2 : 2 + width] for row in body])
    if width == loci and values.max() <= 1:
        bands = Axis([cell.strip() for cell in header.cells[2 : 2 + loci]])
        marks = np.where(values < 0, np.nan, values)
        return Table(marks, people, bands, ["GenAlEx, dominant markers"], "rows", kind="presence")
    alleles = np.where(values > 0, values, -1).reshape(n, loci, -1)
    return allele_sharing(alleles[..., [0, -1]], people, "GenAlEx")
