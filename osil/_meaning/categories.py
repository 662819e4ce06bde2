"""The evidence that numbers are categories, and that text is categories or numbers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from osil._meaning import signs, vocabulary
from osil._meaning.profile import Profile
from osil._read.lookup import listed
from osil._read.options import Options
from osil._read.steps import Step
from osil._read.table import Field
from osil._read.text.dressed import as_numbers
from osil._read.text.numbers import is_missing, resembles_number
from osil._read.vocabulary import TIME, is_id_name

_MOST_LEVELS, _FEW_CODES = 20, 4  # of a category; and of one that only its values give away
_SHARED = 4  # samples to a level
_BATTERY = 3  # columns on one scale, which are answers or scores
_MOST_COLUMNS = 100  # beside more measurements, a category only describes the samples
# Metrics that are a sum over the columns, to which a category can be added.
_ADDITIVE = (None, "euclidean", "sqeuclidean", "cityblock", "gower")


def mixes(options: Options) -> bool:
    """Whether categories can stand beside the measurements under this treatment."""
    plain = options.transform not in ("hellinger", "asinh")
    return options.kind == "features" and plain and options.metric in _ADDITIVE


def dressed(p: Profile) -> list[int]:
    return [j for j, field in enumerate(p.table.fields) if _is_dressed(field, p.options)]


def dressed_among_numbers(p: Profile) -> list[int]:
    """These would otherwise be refused."""
    fields = p.table.fields
    if not any(resembles_number(cell) for field in fields for cell in field.cells[:200]):
        return []
    return [j for j, field in enumerate(fields) if field.fault() and _is_dressed(field, p.options)]


def _is_dressed(field: Field, options: Options) -> bool:
    if field.type not in ("words", "text") or not field.name or is_id_name(field.name):
        return False
    if options.kind == "series" and TIME.fullmatch(field.name):
        return False
    plain = all(cell.isdigit() or is_missing(cell) for cell in field.cells[:200])  # as 007
    return not plain and as_numbers(field.cells, options.decimal) is not None


def _levels(p: Profile) -> dict[int, tuple[float, ...]]:
    """Of the columns with few whole values, unless the table is of one kind of measurement."""
    if not mixes(p.options) or len(p) > _MOST_COLUMNS or signs.share_a_stem(p.names):
        return {}
    wholes = ((j, whole) for j in range(len(p)) if (whole := p.whole(j)))
    return {
        j: tuple(whole.levels)
        for j, whole in wholes
        if 1 < len(whole.levels) <= min(_MOST_LEVELS, whole.size / _SHARED)
    }


def coded_labels(p: Profile) -> list[int]:
    named = p.named(vocabulary.LABEL.fullmatch)
    return [j for j in named if j in _levels(p) and not vocabulary.CODE.fullmatch(p.names[j])]


def postal_codes(p: Profile) -> list[int]:
    return [
        j
        for j in p.named(vocabulary.POSTAL.fullmatch)
        if (whole := p.whole(j)) and len(whole.levels) > _MOST_LEVELS
    ]


def flags(p: Profile) -> list[int]:
    return [j for j, levels in _levels(p).items() if len(levels) == 2]


def codes(p: Profile) -> Iterator[int]:
    levels = _levels(p)
    alike = Counter(levels.values())
    for j, values in levels.items():
        counts_up = (
            values[0] in (0, 1) and (np.diff(values) == 1).all() and len(values) <= _FEW_CODES
        )
        tapers = values[0] == 0 and (p.vectors[j] == values[-1]).mean() < 1 / 2 / len(
            values
        )  # as counts do
        if vocabulary.CODE.fullmatch(p.names[j]) or (
            counts_up and not tapers and alike[values] < _BATTERY
        ):
            yield j


def words(p: Profile) -> Iterator[int]:
    if mixes(p.options) and len(p) <= _MOST_COLUMNS:
        yield from (j for j, field in enumerate(p.table.fields) if _sorts_samples(field))


def _sorts_samples(field: Field) -> bool:
    """A label is what the clusters are compared with, and a batch is no property of a sample."""
    name, is_code = field.name, vocabulary.CODE.fullmatch(field.name)
    about = vocabulary.LABEL.fullmatch(name) or vocabulary.TECHNICAL.fullmatch(name)
    if field.is_chosen or not field.is_category:
        return False
    if (about and not is_code) or is_id_name(name) or field.fault():
        return False
    count = sum(not is_missing(cell) for cell in set(field.cells))
    return 1 < count <= min(_MOST_LEVELS, len(field.cells) / _SHARED)


def respelt(field: Field, notes: list[str]) -> Field:
    """A rare "Gold." is a slip for "gold". Short codes, such as AA and Aa, are left as they are."""
    counts = Counter(field.cells)
    usual: dict[str, str] = {}
    slips = {}
    for cell, count in counts.most_common():
        other = usual.setdefault(normalize("NFKC", cell).casefold().rstrip(" ."), cell)
        if len(cell) > 2 and _SHARED * count <= counts[other]:
            slips[cell] = other
    if not slips:
        return field
    which, meant = f"{field}, {listed(slips)}", f"read as {listed(slips.values())}"
    verb = "were" if len(slips) > 1 else "was"
    notes.append(Step(f"in {which} {meant}", f"In {which} {verb} {meant}."))
    levels = field.levels and [level for level in field.levels if level not in slips]
    return replace(field, cells=[slips.get(cell, cell) for cell in field.cells], levels=levels)
