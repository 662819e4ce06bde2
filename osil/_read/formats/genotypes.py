"""Genotypes: VCF, HapMap, PLINK, GenAlEx, STRUCTURE and plain tables of alleles."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import dropwhile, islice
from typing import Any

import numpy as np

from osil._core.distances.matrix import ensure_matrix_fits
from osil._core.errors import InputError
from osil._core.machine import ensure_room
from osil._core.types import Flags, Ints
from osil._read.decisions import Step
from osil._read.files import id_list
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.columns import declared_table
from osil._read.text.lines import Row, first_lines, read_lines, read_rows
from osil._read.text.numbers import fraction_shares, is_missing

# --- What the formats of genotypes share. Alleles are names, so only their sharing is measured.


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


# --- Variant calls. Only the genotypes (GT) are read.


def is_vcf(source: Source) -> bool:
    return source.start.startswith(b"##fileformat=VCF")


@cache
def _vcf_alleles(call: str) -> tuple[int, int]:
    # Since version 4.4, the first allele may have a sign of its phase too.
    alleles = [int(x) if x.isdigit() else -1 for x in re.split("[/|]", call.lstrip("/|"))]
    if len(alleles) > 2:
        raise InputError("this VCF file is polyploid. Export distances, as with StAMPP or poppr.")
    return alleles[0], alleles[-1]


def read_vcf(source: Source) -> Table:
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
        loci.append(np.array([_vcf_alleles(x.partition(":")[0]) for x in cells[9:]], np.int16))
        if len(loci) % 100_000 == 0:
            ensure_room(12.0 * len(loci) * len(names), "the genotypes", "Thin the variants first.")
    if not names or not loci:
        raise InputError("this VCF file has no genotypes of samples.")
    table = allele_sharing(np.stack(loci, axis=1), Axis(names), "VCF")
    if uncalled:
        table.notes.append(f"{uncalled:,} record(s) without genotypes left out")
    return table


# --- HapMap's genotypes: a row for each SNP, with eleven columns about it and one for each line.


_HAPMAP_HEADER = re.compile(r"\W*rs\w*\W+alleles\W+chr\w*\W+pos\w*\W+strand\W", re.IGNORECASE)
_ABOUT = 11  # columns that describe a marker, before the calls
_BASES = "ACGT"
_IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_UNKNOWN = "NXBDHV-?.0"


def is_hapmap(source: Source) -> bool:
    lines = (x.strip() for x in read_lines(source, []) if x.strip() and not x.startswith("##"))
    header, first = [*islice(lines, 2), "", ""][:2]
    # Calls recoded as numbers are a plain table, to a user who has picked the columns.
    return bool(_HAPMAP_HEADER.match(header)) and not (
        source.options.ignore and first[-1:].isdigit()
    )


@cache
def _hapmap_alleles(call: str, indels: str) -> tuple[int, int]:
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


def read_hapmap(source: Source) -> Table:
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
            loci.append(np.array([_hapmap_alleles(call, indels) for call in calls], np.int8))
        except InputError as error:
            raise InputError(f"line {row.line}: {error}") from None
        if len(loci) % 100_000 == 0:
            ensure_room(12.0 * len(loci) * len(names), "the genotypes", "Thin the SNPs first.")
    if not names or not loci:
        raise InputError("this HapMap file has no genotypes of samples.")
    return allele_sharing(np.stack(loci, axis=1), Axis(names), "HapMap")


# --- PLINK's genotypes as counts of one allele (.raw), and its distances (.dist) with their ids.


_PEDIGREE = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]


def is_plink_raw(source: Source) -> bool:
    return "".join(first_lines(source, 1))[:100].split()[:6] == _PEDIGREE


def read_plink_raw(source: Source) -> Table:
    notes = ["PLINK"]
    rows = read_rows(source, notes)[0]
    table = declared_table(next(rows), rows, len(_PEDIGREE), source.options, notes, named_by=1)
    table.samples_in, table.has_units = "rows", False
    return table


def is_plink_dist(source: Source) -> bool:
    return id_list(source.origin) is not None and 0 not in source.start


def read_plink_dist(source: Source) -> Table:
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


# --- GenAlEx's text: the numbers of loci, samples and populations, a title, a header, the data.


def is_genalex_header(row: Row) -> bool:
    """The populations' sizes add up to the samples."""
    sizes = [int(cell) for cell in row.filled] if all(map(str.isdecimal, row.filled)) else []
    return (
        len(sizes) > 3
        and len(sizes) >= 3 + sizes[2]
        and 2 < sizes[1] == sum(sizes[3 : 3 + sizes[2]])
    )


def is_genalex(source: Source) -> bool:
    if not source.start.lstrip(b'\xef\xbb\xbf"')[:1].isdigit():
        return False
    top = [*islice(read_rows(source, [])[0], 3)]
    return (
        len(top) == 3
        and is_genalex_header(top[0])
        and not all(x[:1].isdigit() for x in top[1].filled)
    )


def read_genalex(source: Source) -> Table:
    return genalex_table([*read_rows(source, [])[0]])


def genalex_table(rows: list[Row]) -> Table:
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


# --- STRUCTURE's genotypes: two rows for each individual, or two columns for each locus.


_ROW = re.compile(r"\s*\S+(\s+\S+)?(\s+(-9|-1|\d{1,3})){4,}\s*")
_ENDINGS = {".str", ".stru", ".structure", ".strct_in"}  # the last is PLINK's
_MOST_LEADING = 8  # columns about an individual; fastStructure has six
_LARGEST_CODE = 9  # of a SNP's allele; the sizes of microsatellites are larger


def _structure_lines(source: Source) -> Iterator[str]:
    """Stacks begins with a comment."""
    return dropwhile(lambda line: line.startswith("#"), filter(str.strip, read_lines(source, [])))


def is_structure(source: Source) -> bool:
    """It declares nothing, so here the name counts, or else pairs of rows with allele sizes."""
    lines = [*islice(_structure_lines(source), 42)]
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


def read_structure(source: Source) -> Table:
    rows = [line.split() for line in _structure_lines(source)]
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


# --- Plain tables of allele sizes: two columns for a locus, or both in a cell (130148 or 130/148).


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
