"""The rules that find rows and columns of numbers which are not data. Each only yields findings."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from osil._read import number_patterns as patterns
from osil._read import vocabulary
from osil._read.decisions import Certainty, Finding, Role
from osil._read.options import Options
from osil._read.table import Table, as_text

_likely = partial(Finding, certainty=Certainty.LIKELY)
_WIDE = 10  # columns, among which a place is an annotation


def _where(names: list[str] | None, test: Callable[[str], object]) -> list[int]:
    return [position for position, name in enumerate(names or ()) if test(name)]


def empty_columns(table: Table) -> Iterator[Finding]:
    for j in np.flatnonzero(np.isnan(table.values[:1]).all(axis=0)).tolist():
        if np.isnan(table.values[:, j]).all():
            yield Finding(1, j, Role.ANNOTATION, "empty")


def summaries(table: Table, axis: int) -> Iterator[Finding]:
    """Totals, means and the like at an edge: by their name, or because they add up."""
    values = table.values.T if axis else table.values
    texts = [table.axis(axis).names or [], *(field.cells for field in table.fields if not axis)]
    count, texts = len(values), [own for own in texts if own]
    if count < 3:
        return

    def named(position: int, rule: Callable[[str], object]) -> list[str]:
        # A word that many rows have, such as the grade "average", is no heading.
        fits = (own for own in texts if rule(own[position]) and own.count(own[position]) == 1)
        return [own[position] for own in fits]

    found: dict[int, str] = {}
    for i in range(count - 1, max(count - 8, 0), -1):
        if not (
            words := named(i, vocabulary.SUMMARY.fullmatch)
            + named(i, vocabulary.STATISTIC.fullmatch)
        ):
            break
        found[i] = words[0]
    found = found if any(map(vocabulary.SUMMARY.fullmatch, found.values())) else {}
    for i, parts in ((count - 1, values[:-1]), (0, values[1:])):
        name = texts[0][i] if texts else ""
        telling = count > 5 and (values.shape[1] > 1 or (bool(texts) and not name))
        headed = vocabulary.SUMMARY.fullmatch(name)
        if not found and (telling or headed) and patterns.is_sum(values[i], parts):
            found[i] = name
    yield from (Finding(axis, i, Role.ANNOTATION, "a summary") for i in sorted(found))


def beside_samples(table: Table) -> Iterator[Finding]:
    """Calendar fields, and numbers that describe the rows, beside columns that are samples."""
    values, places, times = table.values, table.columns.places, 0
    names = table.columns.names or [""] * values.shape[1]
    measured = values.size and np.median(patterns.fraction_shares(values[:2000].T)) > 0.3
    for j in patterns.edges(len(names)):
        leading, runs = j == times, patterns.runs_like_a_calendar(values[:, j])
        named = patterns.is_named_calendar(names[j], values[:, j])
        low, high = sorted((places[j], places[len(names) // 2])) if places is not None else (0, 0)
        apart = any(low < field.place < high for field in table.fields)
        if (named and (runs or measured or leading)) or (runs and measured and leading):
            times += 1
            yield Finding(1, j, Role.TIME, "time")
        elif vocabulary.FEATURE_NOTE.fullmatch(names[j]) or (
            apart and patterns.oddity(values.T, j)
        ):
            yield Finding(1, j, Role.ANNOTATION, "annotation")
        elif vocabulary.POSITION.fullmatch(names[j]) and patterns.is_whole(values[:, j], gaps=True):
            yield _likely(1, j, Role.ANNOTATION, "a gene's position, length or id")
        elif vocabulary.GENE_STATISTIC.fullmatch(names[j]):
            yield _likely(1, j, Role.ANNOTATION, "annotation")


def second_units(table: Table) -> Iterator[Finding]:
    """Samples that are there as counts, and again as FPKM or the like."""
    rule, names = vocabulary.EXPRESSION_UNIT, table.columns.names or []
    units = {j: match[0] for j, name in enumerate(names) if (match := rule.search(name))}
    counts = {j for j, unit in units.items() if "count" in unit.lower()}
    counted = {rule.sub("", names[j]) for j in counts}
    for j in units:
        if j not in counts and rule.sub("", names[j]) in counted:
            yield _likely(1, j, Role.ANNOTATION, "the same samples in another unit")


def other_features(table: Table, axis: int, options: Options) -> Iterator[Finding]:
    """Counters of unassigned reads; antibodies, guides and peaks beside genes; and places."""

    def is_counter(name: str) -> bool:
        by_prefix = options.kind == "expression" and name.startswith("__")
        return by_prefix or bool(vocabulary.COUNTER.fullmatch(name))

    names, info = table.axis(axis).names or [], table.axis(axis).info
    if found := _where(names, is_counter):
        found += _where(names, "ambiguous".__eq__)  # early HTSeq's, which alone could be anything
    yield from (Finding(axis, j, Role.ANNOTATION, "counters") for j in sorted(found))
    kinds = [*map(as_text, info.get("feature_types", info.get("feature_type", ())))]
    if genes := {"Gene Expression", "GEX"} & set(kinds):
        reason = f"not gene expression ({', '.join(others := sorted(set(kinds) - genes))})"
        yield from (
            Finding(axis, j, Role.ANNOTATION, reason) for j in _where(kinds, others.__contains__)
        )
    wide = options.kind == "series" or (len(names) > _WIDE and options.kind != "expression")
    if wide and vocabulary.coordinates(names):
        for j in _where(names, vocabulary.PLACE.fullmatch):
            yield _likely(axis, j, Role.COORDINATE, "coordinates")


def beside_measurements(table: Table) -> Iterator[Finding]:
    """Ids and years, beside columns that are measurements. Both name and values must fit."""
    names, values = table.columns.names or [], table.values
    named = _where(names, lambda name: _may_number(name) or vocabulary.calendar(name))
    packed = [j for j in range(len(names)) if patterns.are_packed_dates(values[:200, j])]
    named = [j for j in sorted({*named, *packed}) if patterns.is_whole(values[:, j], gaps=True)]
    known = {j: values[:, j][~np.isnan(values[:, j])] for j in named}
    timed = {
        vocabulary.calendar(names[j]): j
        for j in named
        if patterns.is_named_calendar(names[j], known[j])
    }
    dated = "year" in timed and ("month" in timed or known[timed["year"]].min() >= 1500)
    for j in named if len(named) < len(names) else ():
        never_repeats = len(np.unique(known[j])) > 0.95 * len(known[j]) > 9
        if j in packed or (dated and j in timed.values()):
            yield _likely(1, j, Role.TIME, "time")
        elif vocabulary.ends_in_id(names[j]) or (_may_number(names[j]) and never_repeats):
            yield _likely(1, j, Role.ID, "an id")
    for name in vocabulary.survey_extras(names):
        yield _likely(1, names.index(name), Role.ANNOTATION, "a survey's bookkeeping")


def _may_number(name: str) -> bool:
    return vocabulary.is_id_name(name) or bool(vocabulary.NUMBERING.fullmatch(name))
