"""HapMap's genotypes: a row for each SNP, with eleven columns about it and one for each line."""

import re
from functools import cache
from itertools import islice

import numpy as np

from osil._base.errors import InputError
from osil._base.machine import ensure_room
from osil._read.formats.genotypes import allele_sharing
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import read_lines, read_rows

_HEADER = re.compile(r"\W*rs\w*\W+alleles\W+chr\w*\W+pos\w*\W+strand\W", re.IGNORECASE)
_ABOUT = 11  # columns that describe a marker, before the calls
_BASES = "ACGT"
_IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_UNKNOWN = "NXBDHV-?.0"


def fits(source: Source) -> bool:
    lines = (x.strip() for x in read_lines(source, []) if x.strip() and not x.startswith("##"))
    header, first = [*islice(lines, 2), "", ""][:2]
    # Calls recoded as numbers are a plain table, to a user who has picked the columns.
    return bool(_HEADER.match(header)) and not (source.options.ignore and first[-1:].isdigit())


@cache
def _alleles(call: str, indels: str) -> tuple[int, int]:
    """`indels` are those that the SNP declares. Elsewhere, - and 0 are gaps."""
    letters = re.sub(r"[/|\s]", "", call.upper()) or "N"
    codes = _IUPAC | ({"0": "+-"} if {"+", "-"} & {*indels} else {})
    pair = codes.get(letters, letters * 2) if len(letters) == 1 else letters
    if len(pair) != 2 or not {*pair} <= {*_BASES, *indels, *_UNKNOWN, "+"}:
        raise InputError(
            f"'{call}' is no HapMap call. Write the calls as AG or R, and a gap as NN or N."
        )
    known = _BASES + (indels or "+")
    return known.find(pair[0]), known.find(pair[1])


def read(source: Source) -> Table:
    rows = (row for row in read_rows(source, [])[0] if not row.cells[0].startswith("##"))
    header = next(rows)
    names, loci = [name.strip() for name in header.cells[_ABOUT : header.used_width]], []
    for row in rows:
        calls = row.cells[_ABOUT : _ABOUT + len(names)]
        if len(calls) < len(names) or row.used_width > header.used_width:
            raise InputError(
                f"line {row.line} of this HapMap file is cut short, or has too many columns."
            )
        declared = {*row.cells[1].upper()}
        indels = "".join(pair for pair in ("+-", "ID") if declared & {*pair})
        try:
            loci.append(np.array([_alleles(call, indels) for call in calls], np.int8))
        except InputError as error:
            raise InputError(f"line {row.line}: {error}") from None
        if len(loci) % 100_000 == 0:
            ensure_room(12.0 * len(loci) * len(names), "the genotypes", "Thin the SNPs first.")
    if not names or not loci:
        raise InputError("this HapMap file has no genotypes of samples.")
    return allele_sharing(np.stack(loci, axis=1), Axis(names), "HapMap")
