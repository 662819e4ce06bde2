"""PLINK's genotypes as counts of one allele (.raw), and its distances (.dist) with their ids."""

import numpy as np

from osil._base.errors import InputError
from osil._read.members import id_list
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.columns import declared_table
from osil._read.text.lines import first_lines, read_lines, read_rows

_PEDIGREE = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]


def fits_genotypes(source: Source) -> bool:
    return "".join(first_lines(source, 1))[:100].split()[:6] == _PEDIGREE


def read_genotypes(source: Source) -> Table:
    notes = ["PLINK"]
    rows = read_rows(source, notes)[0]
    table = declared_table(next(rows), rows, len(_PEDIGREE), source.options, notes, named_by=1)
    table.samples_in, table.has_units = "rows", False
    return table


def fits_distances(source: Source) -> bool:
    return id_list(source.origin) is not None and 0 not in source.start


def read_distances(source: Source) -> Table:
    ids = id_list(source.origin) or source.origin
    people = [x.split() for x in ids.read_text("utf-8").splitlines() if x.strip() and x[0] != "#"]
    names = [person[-1] for person in people]
    names = names if len(set(names)) == len(names) else ["_".join(person) for person in people]
    rows = [np.array(line.split(), float) for line in read_lines(source, []) if line.strip()]
    n, D = len(names), np.zeros((len(names), len(names)))
    if [*map(len, rows)] not in ([n] * n, [*range(1, n)], [*range(1, n + 1)]):
        raise InputError(f"it is no square or triangle for the {n} samples in {ids.name}.")
    for i, row in enumerate(rows, n - len(rows)):
        D[i, : len(row)] = row
    return Table(
        D, Axis(names), notes=[f"named by {ids.name}"], samples_in="rows", kind="distances"
    )
