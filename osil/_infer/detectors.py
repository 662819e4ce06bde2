"""The evidence for the rules in `roles`: that a row or column is no plain measurement."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from unicodedata import normalize

import numpy as np
from scipy import sparse

from osil._infer import patterns
from osil._infer.patterns import Profile
from osil._read import vocabulary
from osil._read.decisions import Step, listed
from osil._read.options import Options
from osil._read.table import Field
from osil._read.text.numbers import as_numbers, fraction_shares, is_missing
from osil._read.vocabulary import POSTAL, TIME, is_id_name

# --- The evidence that a row or column of numbers is no data. Each function gives positions.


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
        heads = named(i, vocabulary.SUMMARY.fullmatch) + named(i, vocabulary.STATISTIC.fullmatch)
        if not heads:
            break
        headings[i] = heads[0]
    if any(map(vocabulary.SUMMARY.fullmatch, headings.values())):
        return sorted(headings)
    for i, parts in ((count - 1, values[:-1]), (0, values[1:])):
        name = texts[0][i] if texts else ""
        telling = count > 5 and (values.shape[1] > 1 or (bool(texts) and not name))
        if (telling or vocabulary.SUMMARY.fullmatch(name)) and patterns.is_sum(values[i], parts):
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
        if patterns.FEATURE_NOTE.fullmatch(p.names[j]) or (
            apart and patterns.is_unlike(p.vectors, j)
        ):
            yield j


def positions(p: Profile) -> list[int]:
    return [j for j in p.edges if patterns.POSITION.fullmatch(p.names[j]) and p.whole(j)]


def gene_statistics(p: Profile) -> list[int]:
    return [j for j in p.edges if patterns.GENE_STATISTIC.fullmatch(p.names[j])]


def second_units(p: Profile) -> list[int]:
    """Samples that are there as counts, and again as FPKM or the like."""
    rule, names = patterns.EXPRESSION_UNIT, p.names
    units = {j: match[0] for j, name in enumerate(names) if (match := rule.search(name))}
    counts = {j for j, unit in units.items() if "count" in unit.lower()}
    counted = {rule.sub("", names[j]) for j in counts}
    return [j for j in units if j not in counts and rule.sub("", names[j]) in counted]


def second_shares(p: Profile) -> list[int]:
    """Bracken gives each sample as counts, and again as fractions."""
    counted = {name.removesuffix("_num") for name in p.names if name.endswith("_num")}
    return p.named(lambda name: name.endswith("_frac") and name.removesuffix("_frac") in counted)


def _may_number(name: str) -> bool:
    rules = patterns.NUMBERING, patterns.SUBJECT
    return vocabulary.is_id_name(name) or any(rule.fullmatch(name) for rule in rules)


def _keys(p: Profile) -> tuple[list[int], list[int]]:
    """Whole numbers that are called like an id or a time, and dates such as 20190512."""
    headed = range(len(p) if p.table.columns.names else 0)
    packed = [j for j in headed if patterns.are_packed_dates(p.table.values[:200, j])]
    named = p.named(lambda name: _may_number(name) or vocabulary.calendar(name))
    keys = [j for j in sorted({*named, *packed}) if p.whole(j)]
    return (keys, packed) if len(keys) < len(p) else ([], [])


def times(p: Profile) -> list[int]:
    (keys, packed), names = _keys(p), p.names
    levels = {j: whole.levels for j in keys if (whole := p.whole(j))}
    fields = {
        vocabulary.calendar(names[j]): j
        for j in keys
        if patterns.is_named_calendar(names[j], levels[j])
    }
    dated = "year" in fields and ("month" in fields or levels[fields["year"]][0] >= 1500)
    return [j for j in keys if j in packed or (dated and j in fields.values())]


def ids(p: Profile) -> Iterator[int]:
    for j in _keys(p)[0]:
        name, whole = p.names[j], p.whole(j)
        is_named = vocabulary.ends_in_id(name) or (whole and _are_subjects(name, len(whole.levels)))
        if is_named or (_may_number(name) and whole and whole.never_repeats):
            yield j


def _are_subjects(name: str, count: int) -> bool:
    return count >= patterns.FEWEST_SUBJECTS and bool(patterns.SUBJECT.fullmatch(name))


def running_numbers(p: Profile) -> Iterator[int]:
    """Whole numbers with no repeat or gap, that leave few out or rise down the first column."""
    for j in p.edges if len(p) > 2 else ():
        whole = p.whole(j)
        if whole and whole.never_repeats and len(whole.levels) == len(p.table.values):
            dense = whole.size > _FEWEST_NUMBERED and np.ptp(whole.levels) < 1.5 * whole.size
            if dense or (j == 0 and (np.diff(p.vectors[j]) > 0).all()):
                yield j


def subject_numbers(p: Profile) -> list[int]:
    """The first column, if nearly all of its many whole numbers come equally often."""
    whole = p.whole(0) if len(p) > 1 and p.table.column_places[0] == 1 else None
    if not whole or not patterns.FEWEST_SUBJECTS <= len(whole.levels) <= whole.size / 2:
        return []
    counts = np.unique(p.vectors[0], return_counts=True)[1]
    usual = np.bincount(counts).argmax()
    return [0] if usual > 1 and (counts == usual).mean() > 0.8 else []


def survey_extras(p: Profile) -> list[int]:
    return [*map(p.names.index, patterns.survey_extras(p.names))]


def cytometry_extras(p: Profile) -> list[int]:
    return [*map(p.names.index, patterns.cytometry_extras(p.names))]


def _are_serial_days(values: np.ndarray, earliest: int = _SERIAL_DAYS[0]) -> bool:
    known = values[~np.isnan(values)]
    return bool(len(known) and earliest <= known.min() and known.max() <= _SERIAL_DAYS[1])


def named_serial_dates(p: Profile) -> list[int]:
    named = p.named(patterns.DATED.fullmatch)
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
        return by_prefix or bool(patterns.COUNTER.fullmatch(name))

    places = p.named(is_counter)
    # Early HTSeq's, which alone could be anything.
    return sorted(places + p.named("ambiguous".__eq__)) if places else []


def places(p: Profile) -> list[int]:
    wide = p.options.kind == "series" or (len(p) > _WIDE and p.options.kind != "expression")
    return p.named(vocabulary.PLACE.fullmatch) if wide and vocabulary.coordinates(p.names) else []


def beside_taxa(p: Profile) -> list[int]:
    """Totals and heights; and among lineages or OTUs, whatever has a name of another form."""
    if p.options.transform != "hellinger" and p.options.metric != "braycurtis":
        return []
    others = p.named(lambda x: not (patterns.is_taxon_id(x) or patterns.UNASSIGNED.fullmatch(x)))
    ends = {*range(len(others)), *range(len(p) - len(others), len(p))}
    if 2 * len(others) < len(p) and {*others} <= ends:
        return others
    rules = vocabulary.SUMMARY, vocabulary.PLACE, patterns.SETTING
    named = p.named(lambda name: any(rule.fullmatch(name) for rule in rules))
    if sparse.issparse(p.vectors) or 2 * len(p.named(patterns.is_binomial)) <= len(p):
        return named
    # Not every species' name is known for one, but few species are in every sample.
    unnamed = [j for j in p.edges if not patterns.is_binomial(p.names[j])]
    return named + [j for j in unnamed if (p.vectors[j] != 0).all()]


def above_genes(p: Profile) -> Iterator[int]:
    """Numbers about the samples at an edge of the genes: by their name, sign or wholeness."""
    if p.options.kind != "expression" or sparse.issparse(p.vectors) or p.table.samples_in:
        return
    inner = p.vectors[2 * patterns.EDGE : -patterns.EDGE][:_ROWS]
    if not inner.size:
        return
    first_id = next(iter(p.named(patterns.GENE_ID.fullmatch)), 0)
    if first_id < 2 * patterns.EDGE and patterns.mostly(p.names, patterns.GENE_ID, 0.9):
        yield from range(first_id)
    signed, measured = (inner < 0).any(), np.median(fraction_shares(inner)) > 0.9
    for j in patterns.edges(len(p), 2 * patterns.EDGE):
        name, values = p.names[j], p.vectors[j]
        coded = measured and " " in name and patterns.is_whole(values) and values.any()
        if patterns.SAMPLE_NOTE.fullmatch(name) or coded or (not signed and (values < 0).any()):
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


# --- The evidence that a row or column is odd, though it may be data all the same.


_ROWS_FOR_SUSPECTS = 1000  # that decide
_MANY_COLUMNS = 20  # fewer may each have a unit of their own


def odd_names(p: Profile) -> Iterator[int]:
    rules = [patterns.LABEL, vocabulary.SUMMARY]
    if p.options.kind == "series":
        rules.append(vocabulary.PLACE)
    if not p.axis:
        rules.append(patterns.HEADING)
    names, of_ids = p.names, p.axis and p.options.id_column is not False
    for j in patterns.edges(len(p), _ROWS_FOR_SUSPECTS):
        if (of_ids and vocabulary.is_id_name(names[j])) or any(
            x.fullmatch(names[j]) for x in rules
        ):
            yield j


def unlike(p: Profile) -> list[int]:
    edges = p.edges if p.axis else patterns.edges(len(p), 2)
    return [j for j in edges if patterns.is_unlike(p.vectors, j)]


def calendar_runs(p: Profile) -> list[int]:
    dated = p.axis and p.options.kind != "expression"
    runs = [j for j in p.edges if dated and patterns.runs_like_a_calendar(p.vectors[j])]
    return runs if len(runs) <= min(4, len(p) // 3) else []


def calendar_names(p: Profile) -> Iterator[int]:
    for j in p.edges:
        name, head = p.names[j], p.vectors[j][:_ROWS_FOR_SUSPECTS]
        timed = patterns.runs_like_a_calendar(head) or vocabulary.TIME.fullmatch(name)
        if timed and patterns.is_named_calendar(name, head):
            yield j


def _some(p: Profile) -> np.ndarray:
    return p.vectors[:, :: p.vectors.shape[1] // _ROWS_FOR_SUSPECTS + 1].astype(float)


def totals(p: Profile) -> Iterator[int]:
    some = _some(p)
    if len(p) <= 3 or some.shape[1] <= 4:
        return
    for j, parts in ((len(p) - 1, some[:-1]), (0, some[1:])):
        varies = np.ptp(some[j]) > 0.1 * np.abs(some[j]).max()  # or it is near any mean
        is_mean = varies and patterns.is_sum(some[j] * len(parts), parts)
        if is_mean or patterns.is_sum(some[j], parts):
            yield j


def tallies(p: Profile) -> Iterator[int]:
    """The top of a table sorted by abundance tapers off; a counter stands alone."""
    depth = patterns.EDGE - 1
    if len(p) < (_MANY_COLUMNS if p.axis else 2 * patterns.EDGE):
        return
    some = _some(p)
    if not patterns.is_whole(some) or some.min() < 0:
        return
    means = some.mean(axis=1)
    for j in patterns.edges(len(p), depth):
        size = np.median(some[j])
        if size > 30 * max(means[depth:-depth].max(), means[means < size / 10].max(initial=1)):
            yield j


def numberings(p: Profile) -> Iterator[int]:
    """Columns of whole numbers that never repeat, where an id would stand or called like one."""
    table = p.table
    if not p.axis or p.options.id_column is False or len(table.values) < 10 or len(p) < 2:
        return
    varied = {
        j: whole for j in p.edges if (whole := p.whole(j)) and 2 * len(whole.levels) > whole.size
    }
    for j, whole in varied.items():
        before_names = table.fields and all(table.column_places[0] < x.place for x in table.fields)
        leads = j == 0 and (not table.rows.names or before_names)
        stands_out = leads and 2 * len(varied) <= len(p.edges)
        named = patterns.NUMBERING.fullmatch(p.names[j])
        if len(whole.levels) == len(table.values) and (named or stands_out):
            yield j


# --- The evidence that numbers are categories, and that text is categories or numbers.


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


def _is_dressed(field: Field, options: Options) -> bool:
    if field.type not in ("words", "text") or not field.name or is_id_name(field.name):
        return False
    if options.kind == "series" and TIME.fullmatch(field.name):
        return False
    plain = all(cell.isdigit() or is_missing(cell) for cell in field.cells)  # as 007
    return not plain and as_numbers(field.cells, options.decimal) is not None


def _levels(p: Profile) -> dict[int, tuple[float, ...]]:
    """Of the columns with few whole values, unless the table is of one kind of measurement."""
    if not mixes(p.options) or len(p) > _MOST_COLUMNS or patterns.share_a_stem(p.names):
        return {}
    wholes = ((j, whole) for j in range(len(p)) if (whole := p.whole(j)))
    return {
        j: tuple(whole.levels)
        for j, whole in wholes
        if 1 < len(whole.levels) <= min(_MOST_LEVELS, whole.size / _SHARED)
    }


def coded_labels(p: Profile) -> list[int]:
    named = p.named(patterns.LABEL.fullmatch)
    return [j for j in named if j in _levels(p) and not patterns.CODE.fullmatch(p.names[j])]


def postal_codes(p: Profile) -> list[int]:
    return [
        j
        for j in p.named(POSTAL.fullmatch)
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
        if patterns.CODE.fullmatch(p.names[j]) or (
            counts_up and not tapers and alike[values] < _BATTERY
        ):
            yield j


def words(p: Profile) -> Iterator[int]:
    if mixes(p.options) and len(p) <= _MOST_COLUMNS:
        yield from (j for j, field in enumerate(p.table.fields) if _sorts_samples(field))


def _sorts_samples(field: Field) -> bool:
    """A label is what the clusters are compared with, and a batch is no property of a sample."""
    name, is_code = field.name, patterns.CODE.fullmatch(field.name)
    about = patterns.LABEL.fullmatch(name) or patterns.TECHNICAL.fullmatch(name)
    if field.is_chosen or not field.is_category:
        return False
    if (about and not is_code) or is_id_name(name) or field.fault():
        return False
    count = sum(not is_missing(cell) for cell in set(field.cells))
    is_few = 1 < count <= min(_MOST_LEVELS, len(field.cells) / _SHARED)
    return is_few and not _are_subjects(name, count)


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
