"""Plain tables of allele sizes: two columns for a locus, or both in a cell (130148 or 130/148)."""

import re
from typing import Any

import numpy as np

from osil._base.types import Ints
from osil._read.formats.genotypes import allele_sharing
from osil._read.table import Axis, Table
from osil._read.text.numbers import fraction_shares, is_missing

_SECOND = re.compile(r"(.*?)[ ._-]?(a|b|1|2|a1|a2|allele ?[12])?", re.IGNORECASE)
_JOINED = re.compile(r"(\d{1,3})[/:|](\d{1,3})")
_SIZES = 50, 600  # of microsatellite alleles, in base pairs
_FEWEST_LOCI = 3  # before numbers of those sizes are taken for alleles
_HOMOZYGOUS = 0.1  # measurements in pairs are far less often equal


def has_joined_alleles(start: bytes) -> bool:
    return bool(re.search(rb'(?:[,;\t ]"?\d{2,3}[/:|]\d{2,3}"?){3}', start))


def as_genotypes(table: Table) -> Table:
    """Their distances, if that is what the table holds; else the table."""
    values, names, fields = table.values, table.columns.names or [], table.fields
    joined = [
        x for x in fields if all(_JOINED.fullmatch(cell) or is_missing(cell) for cell in x.cells)
    ]
    sized = (
        not 0 < int(x[2]) < 60
        for column in joined
        for cell in column.cells
        if (x := _JOINED.fullmatch(cell))
    )
    if len(joined) >= _FEWEST_LOCI and values.shape[1] < 2 and all(sized):  # no times of day
        matched = [[_JOINED.fullmatch(cell) for cell in field.cells] for field in joined]
        pairs = [[(int(x[1]), int(x[2])) if x else (0, 0) for x in column] for column in matched]
        alleles: Any = np.array(pairs).swapaxes(0, 1)
    elif (alleles := _from_numbers(values, names)) is None:
        return table
    info = {field.name: field.cells for field in fields if not any(field is x for x in joined)}
    people = Axis(next(iter(info.values()), None), info)
    return allele_sharing(np.where(alleles > 0, alleles, -1), people, "pairs of alleles")


def _from_numbers(values: np.ndarray, names: list[str]) -> Ints | None:
    if len(names) < _FEWEST_LOCI or fraction_shares(values[:50]).any() or np.isinf(values).any():
        return None
    stems = [match[1] for name in names if (match := _SECOND.fullmatch(name))]
    start = len(names)
    while start > 1 and (
        stems[start - 1] in (stems[start - 2], names[start - 2]) or not names[start - 1]
    ):
        start -= 2  # an id or a population may come first
    if len(names) - start >= 2 * _FEWEST_LOCI and start <= 2:
        alleles = np.nan_to_num(values[:, start:]).reshape(len(values), -1, 2)
    elif np.nanmax(values[:50, -1], initial=0) > 1000 * _SIZES[0]:
        start = int((np.nanmax(values, axis=0, initial=0) > 1000 * _SIZES[0]).argmax())
        alleles = np.stack(np.divmod(np.nan_to_num(values[:, start:]).clip(0), 1000), axis=2)
    else:
        return None
    typed = alleles[(alleles > 0).all(axis=2)]
    if alleles.shape[1] < _FEWEST_LOCI or 4 * len(typed) < alleles.size or (typed % 1).any():
        return None
    sized = _SIZES[0] <= typed.min() and typed.max() <= _SIZES[1]
    return (
        alleles.astype(int) if sized and (typed[:, 0] == typed[:, 1]).mean() > _HOMOZYGOUS else None
    )
