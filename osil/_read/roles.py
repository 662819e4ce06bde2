"""Decide what each row and column is: name, data, label, annotation, time, counter or summary.

Only what is certain is left out, and a note names it. What is doubtful stays, for `checks`.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from osil._errors import InputError
from osil._read import patterns, vocabulary
from osil._read.names import find, matches
from osil._read.naming import describes_rows, name_rows
from osil._read.options import Options
from osil._read.table import Axis, Field, Table, as_text
from osil._read.text.numbers import is_date, is_missing

_NAMED_AT_MOST = 30


def decide_roles(table: Table, options: Options) -> tuple[Table, str]:
    """The data alone, still as the file has them, and where the samples are."""
    table = _without_named(table, options)
    guessed = table.samples_in is None and not sparse.issparse(table.values)
    is_matrix = options.kind == "distances"
    if guessed and not is_matrix:
        table = _without_summaries(_without_empty(table), 0)
    table, spare = name_rows(table, options, guessed)
    samples_in = "rows" if is_matrix else _orientation(table, options)
    if guessed and samples_in == "columns":
        table = _without_summaries(_without_annotations(_without_times(table), spare), 1)
    if not is_matrix:
        table = _without_other_features(table, int(samples_in == "rows"), options)
    return _without_words(table, spare, options, samples_in), samples_in


def _note(table: Table, role: str, axis: int, names: Iterable[object]) -> None:
    if texts := [str(name) for name in names]:
        more = f" and {len(texts) - _NAMED_AT_MOST:,} more" * (len(texts) > _NAMED_AT_MOST)
        what = ("row", "column")[axis] + "s" * (len(texts) > 1)
        table.notes.append(f"left out as {role}: {what} {', '.join(texts[:_NAMED_AT_MOST])}{more}")


def _leave_out(table: Table, axis: int, positions: list[int], role: str) -> Table:
    _note(table, role, axis, map(table.axis(axis).describe, positions))
    return table.without(axis, positions)


def _where(names: list[str] | None, test: Callable[[str], object]) -> list[int]:
    return [position for position, name in enumerate(names or ()) if test(name)]


def _without_named(table: Table, options: Options) -> Table:
    """What the user named becomes information about the other axis."""
    for wanted in dict.fromkeys(options.named):
        own = [field.name for field in table.fields]
        if matches(wanted, own):
            field = table.fields.pop(own.index(find(wanted, own)))
            axis, name, cells = 1, field.name, field.cells
        elif matches(wanted, [*table.worded_rows]):
            axis, name = 0, find(wanted, table.worded_rows)
            cells = table.worded_rows.pop(name)
        elif matches(wanted, [*table.rows.info, *table.columns.info]):
            continue
        else:
            axis = int(not matches(wanted, table.rows.names or ()))
            axis |= bool(matches(wanted, table.columns.names or ()))
            names = table.axis(axis).names or []
            name = find(wanted, [*own, *table.rows.info, *names])
            cells = [*map(as_text, table.vector(axis, names.index(name)).tolist())]
            table = table.without(axis, [names.index(name)])
        table.axis(1 - axis).info[name] = cells
        if wanted in options.ignore:
            _note(table, "asked", axis, [f"'{name}'"])
    return table


def _without_empty(table: Table) -> Table:
    empty = np.flatnonzero(np.isnan(table.values[:1]).all(axis=0)).tolist()
    empty = [j for j in empty if np.isnan(table.values[:, j]).all()]
    names = table.columns.names or [""] * table.values.shape[1]
    _note(table, "empty", 1, (f"'{names[j]}'" for j in empty if names[j]))
    return table.without(1, empty)


def _without_summaries(table: Table, axis: int) -> Table:
    """Totals, means and the like at an edge: by their name, or because they add up."""
    values = table.values.T if axis else table.values
    texts = [table.axis(axis).names or [], *(field.cells for field in table.fields if not axis)]
    count, texts = len(values), [own for own in texts if own]
    if count < 3:
        return table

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
    _note(table, "a summary", axis, (f"'{found[i]}'" if found[i] else i + 1 for i in sorted(found)))
    return table.without(axis, [*found])


def _orientation(table: Table, options: Options) -> str:
    if said := options.samples_in or table.samples_in or options.usually_in:
        return said
    for axis, place in ((table.rows, "rows"), (table.columns, "columns")):
        if any(matches(name, [*axis.info]) for name in options.annotations):
            return place
    if options.kind not in ("expression", "series"):
        return "rows"
    for axis, place in ((table.rows, "columns"), (table.columns, "rows")):
        if axis.names and all(map(is_date, axis.names)):
            return place
    rows, columns = table.values.shape
    if rows > columns:
        return "columns"  # the custom for both kinds, and the shape agrees
    raise InputError(
        f"with {rows:,} rows and {columns:,} columns, the samples could be either. "
        "Add `samples_in: rows` or `samples_in: columns`."
    )


def _without_times(table: Table) -> Table:
    """Calendar fields beside columns that are samples."""
    values = table.values
    found: list[int] = []
    names = table.columns.names or [""] * values.shape[1]
    measured = values.size and np.median(patterns.fraction_shares(values[:2000].T)) > 0.3
    for j in patterns.edges(len(names)):
        column, leading = values[:, j], j == len(found)
        runs = patterns.runs_like_a_calendar(column)
        named = patterns.is_named_calendar(names[j], column)
        if (named and (runs or measured or leading)) or (runs and measured and leading):
            found.append(j)
    return _leave_out(table, 1, found, "time")


def _without_annotations(table: Table, spare: list[Field]) -> Table:
    """Numbers that describe the rows, beside columns that are samples."""
    width, places = table.values.shape[1], table.columns.places
    found = set(_where(table.columns.names, vocabulary.FEATURE_NOTE.fullmatch))
    found &= set(patterns.edges(width))
    if places is not None and width:
        middle = places[width // 2]
        for j in patterns.edges(width):
            low, high = sorted((places[j], middle))
            apart = any(low < field.place < high for field in spare)
            if apart and patterns.oddity(table.values.T, j):
                found.add(j)
    return _leave_out(table, 1, sorted(found), "annotation")


def _without_other_features(table: Table, axis: int, options: Options) -> Table:
    """Counters of unassigned reads; and antibodies, guides and peaks beside genes."""

    def is_counter(name: str) -> bool:
        by_prefix = options.kind == "expression" and name.startswith("__")
        return by_prefix or bool(vocabulary.COUNTER.fullmatch(name))

    names = table.axis(axis).names
    if found := _where(names, is_counter):
        found += _where(names, "ambiguous".__eq__)  # early HTSeq's, which alone could be anything
    table = _leave_out(table, axis, sorted(found), "counters")
    info = table.axis(axis).info
    kinds = [*map(as_text, info.get("feature_types", info.get("feature_type", ())))]
    if genes := {"Gene Expression", "GEX"} & set(kinds):
        others = sorted(set(kinds) - genes)
        found = _where(kinds, others.__contains__)
        table = _leave_out(table, axis, found, f"not gene expression ({', '.join(others)})")
    return table


def _without_words(table: Table, spare: list[Field], options: Options, samples_in: str) -> Table:
    """The columns and rows that hold no numbers. Under Gower's distance, categories are data."""
    for field in spare:
        if not describes_rows(field, options) and (fault := field.fault()):
            raise fault
        table.rows.info.setdefault(field.name or str(field.place), field.cells)
    _note(table, "units or annotation", 0, (f"'{name}'" for name in table.worded_rows))
    table.columns.info |= table.worded_rows
    if options.kind == "presence" and samples_in == "rows":  # R often keeps 0 and 1 as factors
        binary = [field for field in spare if {*(field.levels or "x")} <= {"0", "1"}]
        spare = [field for field in spare if not any(field is other for other in binary)]
        ranked = [replace(field, type="ordered", levels=["0", "1"]) for field in binary]
        table = _with_codes(table, ranked) if ranked else table
    usable = samples_in == "rows" and options.kind == "features"
    categories = [field for field in spare if usable and field.is_category]
    rest = [field for field in spare if not any(field is other for other in categories)]
    for role, test in (("an id", "number"), ("time", "date")):
        _note(table, role, 1, (field for field in rest if field.type == test))
    _note(table, "text", 1, (field for field in rest if field.type not in ("number", "date")))
    if options.mixed:
        return _with_codes(table, categories)
    _note(table, "categories, which --metric gower would use", 1, categories)
    return table


def _with_codes(table: Table, categories: list[Field]) -> Table:
    width, columns, coded = table.values.shape[1], [table.values], {}
    for j, field in enumerate(categories, width):
        levels = field.levels or sorted({cell for cell in field.cells if not is_missing(cell)})
        codes = {level: float(code) for code, level in enumerate(levels)}
        columns.append(np.array([[codes.get(cell, np.nan)] for cell in field.cells]))
        if field.type != "ordered":  # whose codes are ranks, and so count as numbers
            coded[j] = levels
    if categories:
        table.notes.append(f"categories in {', '.join(map(str, categories))}")
    names = table.columns.names or [str(j + 1) for j in range(width)]
    axis = Axis([*names, *(field.name or str(field.place) for field in categories)])
    return replace(table, values=np.hstack(columns), columns=axis, categories=coded)
