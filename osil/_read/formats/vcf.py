"""Variant calls. Only the genotypes (GT) are read."""

import re
from functools import cache

import numpy as np

from osil._base.errors import InputError
from osil._base.machine import ensure_room
from osil._read.formats.genotypes import allele_sharing
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import read_lines


def fits(source: Source) -> bool:
    return source.start.startswith(b"##fileformat=VCF")


@cache
def _alleles(call: str) -> tuple[int, int]:
    # Since version 4.4, the first allele may have a sign of its phase too.
    alleles = [int(x) if x.isdigit() else -1 for x in re.split("[/|]", call.lstrip("/|"))]
    if len(alleles) > 2:
        raise InputError("this VCF file is polyploid. Export distances, as with StAMPP or poppr.")
    return alleles[0], alleles[-1]


def read(source: Source) -> Table:
    lines = (
        x.rstrip("\r\n").split("\t") for x in read_lines(source, []) if x.strip() and x[:2] != "##"
    )
    names, loci, uncalled = next(lines, [])[9:], [], 0
    for cells in lines if names else ():
        if len(cells) != 9 + len(names):
            raise InputError(
                f"the VCF record at {':'.join(cells[:2])} is cut short, or has too many columns."
            )
        if not cells[8].startswith("GT"):
            uncalled += 1
            continue
        loci.append(np.array([_alleles(x.partition(":")[0]) for x in cells[9:]], np.int16))
        if len(loci) % 100_000 == 0:
            ensure_room(12.0 * len(loci) * len(names), "the genotypes", "Thin the variants first.")
    if not names or not loci:
        raise InputError("this VCF file has no genotypes of samples.")
    table = allele_sharing(np.stack(loci, axis=1), Axis(names), "VCF")
    if uncalled:
        table.notes.append(f"{uncalled:,} record(s) without genotypes left out")
    return table
