"""The evidence that a row or column of numbers is no data. Each function gives positions."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from osil._meaning import patterns, signs, vocabulary
from osil._meaning.profile import Profile
from osil._read import vocabulary as words
from osil._read.text.numbers import fraction_shares

_WIDE = 10  # columns, among which a place is an annotation
_SERIAL_DAYS = (18_264, 51_136)  # 1950 to 2040, as spreadsheets count
_RECENT = 36_526  # 2000
_MOST_SUMMED, _ROWS = 60, 500  # columns among which sums are sought, and rows that decide
_NEARLY_ALL = 0.95  # of the rows, in which a sum must add up
_FEWEST_NUMBERED = 30  # fewer measurements may all differ by chance


def summaries(p: Profile) -> list[int]:
    """Totals, means and the like at an edge: by their name, or because they add up."""
    values, count, fields = p.vectors, len(p), [] if p.axis else p.table.fields
    texts = [cells for cells in (p.table.axis(p.axis).names, *(x.cells for x in fields)) if cells]
    if count < 3:
        return []

    def named(position: int, rule: Callable[[str], object]) -> list[str]:
        # A word that many rows have, such as the grade "average", is no heading.
        fits = (
            cells for cells in texts if rule(cells[position]) and cells.count(cells[position]) == 1
        )
        return [cells[position] for cells in fits]

    headings: dict[int, str] = {}
    for i in range(count - 1, max(count - 8, 0), -1):
        heads = named(i, words.SUMMARY.fullmatch) + named(i, words.STATISTIC.fullmatch)
        if not heads:
            break
        headings[i] = heads[0]
    if any(map(words.SUMMARY.fullmatch, headings.values())):
        return sorted(headings)
    for i, parts in ((count - 1, values[:-1]), (0, values[1:])):
        name = texts[0][i] if texts else ""
        telling = count > 5 and (values.shape[1] > 1 or (bool(texts) and not name))
        if (telling or words.SUMMARY.fullmatch(name)) and patterns.is_sum(values[i], parts):
            return [i]
    return []


def calendar_fields(p: Profile) -> Iterator[int]:
    """Beside columns that are samples."""
    values, count = p.table.values, 0
    measured = values.size and np.median(fraction_shares(values[:2000].T)) > 0.3
    for j in p.edges:
        leading, runs = j == count, patterns.runs_like_a_calendar(values[:, j])
        named = patterns.is_named_calendar(p.names[j], values[:, j])
        if (named and (runs or measured or leading)) or (runs and measured and leading):
            count += 1
            yield j


def feature_notes(p: Profile) -> Iterator[int]:
    """By their name, or as odd numbers that a column of text sets apart from the samples."""
    places = p.table.column_places
    for j in p.edges:
        low, high = sorted((places[j], places[len(p) // 2]))
        apart = any(low < field.place < high for field in p.table.fields)
        if vocabulary.FEATURE_NOTE.fullmatch(p.names[j]) or (
            apart and patterns.is_unlike(p.vectors, j)
        ):
            yield j


def positions(p: Profile) -> list[int]:
    return [j for j in p.edges if vocabulary.POSITION.fullmatch(p.names[j]) and p.whole(j)]


def gene_statistics(p: Profile) -> list[int]:
    return [j for j in p.edges if vocabulary.GENE_STATISTIC.fullmatch(p.names[j])]


def second_units(p: Profile) -> list[int]:
    """Samples that are there as counts, and again as FPKM or the like."""
    rule, names = vocabulary.EXPRESSION_UNIT, p.names
    units = {j: match[0] for j, name in enumerate(names) if (match := rule.search(name))}
    counts = {j for j, unit in units.items() if "count" in unit.lower()}
    counted = {rule.sub("", names[j]) for j in counts}
    return [j for j in units if j not in counts and rule.sub("", names[j]) in counted]


def second_shares(p: Profile) -> list[int]:
    """Bracken gives each sample as counts, and again as fractions."""
    counted = {name.removesuffix("_num") for name in p.names if name.endswith("_num")}
    return p.named(lambda name: name.endswith("_frac") and name.removesuffix("_frac") in counted)


def _may_number(name: str) -> bool:
    return words.is_id_name(name) or bool(vocabulary.NUMBERING.fullmatch(name))


def _keys(p: Profile) -> tuple[list[int], list[int]]:
    """Whole numbers that are called like an id or a time, and dates such as 20190512."""
    headed = range(len(p) if p.table.columns.names else 0)
    packed = [j for j in headed if patterns.are_packed_dates(p.table.values[:200, j])]
    named = p.named(lambda name: _may_number(name) or words.calendar(name))
    keys = [j for j in sorted({*named, *packed}) if p.whole(j)]
    return (keys, packed) if len(keys) < len(p) else ([], [])


def times(p: Profile) -> list[int]:
    (keys, packed), names = _keys(p), p.names
    levels = {j: whole.levels for j in keys if (whole := p.whole(j))}
    fields = {
        words.calendar(names[j]): j for j in keys if patterns.is_named_calendar(names[j], levels[j])
    }
    dated = "year" in fields and ("month" in fields or levels[fields["year"]][0] >= 1500)
    return [j for j in keys if j in packed or (dated and j in fields.values())]


def ids(p: Profile) -> Iterator[int]:
    for j in _keys(p)[0]:
        name, whole = p.names[j], p.whole(j)
        if words.ends_in_id(name) or (_may_number(name) and whole and whole.never_repeats):
            yield j


def running_numbers(p: Profile) -> Iterator[int]:
    """Whole numbers that never repeat, and leave few out or rise down the first column."""
    for j in p.edges if len(p) > 2 else ():
        whole = p.whole(j)
        if whole and whole.never_repeats and len(whole.levels) == whole.size:
            dense = whole.size > _FEWEST_NUMBERED and np.ptp(whole.levels) < 1.5 * whole.size
            if dense or (j == 0 and (np.diff(p.vectors[j]) > 0).all()):
                yield j


def survey_extras(p: Profile) -> list[int]:
    return [*map(p.names.index, vocabulary.survey_extras(p.names))]


def cytometry_extras(p: Profile) -> list[int]:
    return [*map(p.names.index, vocabulary.cytometry_extras(p.names))]


def _are_serial_days(values: np.ndarray, earliest: int = _SERIAL_DAYS[0]) -> bool:
    known = values[~np.isnan(values)]
    return bool(len(known) and earliest <= known.min() and known.max() <= _SERIAL_DAYS[1])


def named_serial_dates(p: Profile) -> list[int]:
    named = p.named(vocabulary.DATED.fullmatch)
    return [j for j in named if _are_serial_days(p.table.values[:, j]) and len(named) < len(p)]


def serial_dates(p: Profile) -> list[int]:
    """Days since 2000 that span under fifteen years; prices and salaries seldom keep to those."""
    if not p.axis or p.options.kind != "features" or len(p) > _MOST_SUMMED:
        return []
    columns = ((j, whole.levels) for j in range(len(p)) if (whole := p.whole(j)))
    dated = {j: x for j, x in columns if _are_serial_days(x, _RECENT) and len(x) > 9}
    return [j for j, days in dated.items() if np.ptp(days) < 15 * 365 and 2 * len(dated) <= len(p)]


def counters(p: Profile) -> list[int]:
    """Of reads that were not assigned."""

    def is_counter(name: str) -> bool:
        by_prefix = p.options.kind == "expression" and name.startswith("__")
        return by_prefix or bool(vocabulary.COUNTER.fullmatch(name))

    places = p.named(is_counter)
    # Early HTSeq's, which alone could be anything.
    return sorted(places + p.named("ambiguous".__eq__)) if places else []


def places(p: Profile) -> list[int]:
    wide = p.options.kind == "series" or (len(p) > _WIDE and p.options.kind != "expression")
    return p.named(words.PLACE.fullmatch) if wide and words.coordinates(p.names) else []


def beside_taxa(p: Profile) -> list[int]:
    """Totals and heights; and among lineages or OTUs, whatever has a name of another form."""
    if p.options.transform != "hellinger" and p.options.metric != "braycurtis":
        return []
    others = p.named(lambda x: not (signs.is_taxon_id(x) or vocabulary.UNASSIGNED.fullmatch(x)))
    ends = {*range(len(others)), *range(len(p) - len(others), len(p))}
    if 2 * len(others) < len(p) and {*others} <= ends:
        return others
    rules = words.SUMMARY, words.PLACE, vocabulary.SETTING
    named = p.named(lambda name: any(rule.fullmatch(name) for rule in rules))
    if sparse.issparse(p.vectors) or 2 * len(p.named(signs.is_binomial)) <= len(p):
        return named
    # Not every species' name is known for one, but few species are in every sample.
    unnamed = [j for j in p.edges if not signs.is_binomial(p.names[j])]
    return named + [j for j in unnamed if (p.vectors[j] != 0).all()]


def above_genes(p: Profile) -> Iterator[int]:
    """Numbers about the samples at an edge of the genes: by their name, sign or wholeness."""
    if p.options.kind != "expression" or sparse.issparse(p.vectors) or p.table.samples_in:
        return
    inner = p.vectors[2 * patterns.EDGE : -patterns.EDGE][:_ROWS]
    if not inner.size:
        return
    first_id = next(iter(p.named(signs.GENE_ID.fullmatch)), 0)
    if first_id < 2 * patterns.EDGE and signs.mostly(p.names, signs.GENE_ID, 0.9):
        yield from range(first_id)
    signed, measured = (inner < 0).any(), np.median(fraction_shares(inner)) > 0.9
    for j in patterns.edges(len(p), 2 * patterns.EDGE):
        name, values = p.names[j], p.vectors[j]
        coded = measured and " " in name and patterns.is_whole(values) and values.any()
        if vocabulary.SAMPLE_NOTE.fullmatch(name) or coded or (not signed and (values < 0).any()):
            yield j


def sums(p: Profile) -> Iterator[int]:
    """A sum is larger than its parts, so each column is tried against the smaller ones."""
    values = p.table.values[:: len(p.table.values) // _ROWS + 1]
    if not 2 < len(p) <= _MOST_SUMMED:
        return
    values = values[np.isfinite(values).all(axis=1)].astype(float)
    parts: list[int] = []
    for j in np.argsort(values.sum(axis=0), kind="stable").tolist():
        total = values[:, j]
        if len(values) <= 2 * len(parts) or total.min() < 0 or len(np.unique(total)) < 5:
            continue
        chosen = np.linalg.lstsq(values[:, parts], total)[0] > 0.5 if parts else []
        terms, slack = values[:, parts][:, chosen], _slack(total)
        # A column that repeats another, but for a small one, is no sum.
        counting = (terms.mean(axis=0) > 2 * slack).sum()
        if counting > 1 and (np.abs(terms.sum(axis=1) - total) <= slack).mean() >= _NEARLY_ALL:
            yield j
        else:
            parts.append(j)


def _slack(total: np.ndarray) -> float:
    """What rounding may have changed, but well under the column's spread."""
    step = next((10.0**-d for d in range(3) if np.allclose(total, total.round(d), 0)), 0)
    return float(np.clip(step, 0.01 * total.std(), 0.1 * total.std()))
