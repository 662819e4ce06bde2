"""Long tables: find them, and make them wide."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.errors import InputError
from osil._core.machine import ensure_room
from osil._core.types import Ints
from osil._infer import patterns
from osil._infer.detectors import summaries
from osil._infer.patterns import Profile
from osil._read.decisions import ASKED, Decision, Role, Step, find, listed, matches, option
from osil._read.options import Options
from osil._read.table import Axis, Table, as_text
from osil._read.text.numbers import MONTHS, is_missing
from osil._read.times import times_of
from osil._read.vocabulary import PLACE, RAIN, TIME, calendar, coordinates, is_id_name

# --- Whether a table is long, and which of its columns hold the samples, the times and the values.


_FEWEST_TIMES, _LEAST_FILLED = 8, 0.1  # for each sample; and of the wide table's cells
_HEAD = 1000  # rows, which mostly settle a question at little cost


def _a_row_each(codes: Ints) -> Ints:
    rows = np.zeros(codes.max() + 1, np.int64)
    rows[codes] = np.arange(len(codes))
    return rows


class Columns:
    """Numbers and words alike, by name. Each is numbered only if a rule asks."""

    def __init__(self, table: Table, options: Options) -> None:
        self.numbers = dict(zip(table.columns.names or (), table.values.T, strict=False))
        self.n, self.are_series = len(table.values), options.kind == "series"
        self.words = {field.name: field for field in table.fields}
        places = dict(zip(self.numbers, table.columns.places, strict=False))
        places |= {field.name: field.place for field in table.fields}
        self.names = [
            x
            for x in sorted(places, key=places.__getitem__)
            if x and not matches(x, options.ignore)
        ]
        self.free = [name for name in self.names if not matches(name, options.annotations)]
        self.coded = cache(self._coded)

    def _coded(self, *names: str) -> tuple[Ints, Ints]:
        """Each row's number, by first appearance, and a row for each number."""
        if names[1:]:
            (first, _), (last, rows) = self.coded(*names[:-1]), self.coded(names[-1])
            codes = pd.factorize(first * len(rows) + last)[0]
        elif field := self.words.get(names[0]):
            codes = pd.factorize(
                np.array(field.cells, object) if field.codes is None else field.codes
            )[0]
            # A no-break space makes no new species.
            spaced = [" ".join(field.cells[i].split()) for i in _a_row_each(codes)]
            codes = pd.factorize(np.array(spaced, object))[0][codes]
        else:
            codes = pd.factorize(self.numbers[names[0]], use_na_sentinel=False)[0]
        return codes, _a_row_each(codes)

    def count(self, *names: str) -> int:
        return len(self.coded(*names)[1])

    def texts(self, name: str, rows: Ints) -> list[str]:
        if name in self.words:
            return [self.words[name].cells[i] for i in rows]
        return [*map(as_text, self.numbers[name][rows].tolist())]

    def describes(self, name: str, sample: str) -> bool:
        """Whether it is the same in all of a sample's rows."""
        codes, rows = self.coded(sample)
        cells = self.numbers[name] if name in self.numbers else self.coded(name)[0]
        return all(
            np.array_equal(cells[part], cells[rows][codes[part]], True)
            for part in (slice(_HEAD), slice(None))
        )

    def times(self) -> list[str]:
        dates = [x for x in self.free if x in self.words and self.words[x].type == "date"]
        dates = [name for name in dates if self.words[name].cells[0]]
        fields = [
            x
            for x in self.free
            if x in self.numbers and patterns.is_named_calendar(x, self.numbers[x][:_HEAD])
        ]
        clock = [x for x in self.words if dates and x not in dates and TIME.fullmatch(x)]
        dated = dates or {"year", "date"} & set(map(calendar, fields))
        return [*dates[:1], *clock, *fields] if dated else []


def layout_of(columns: Columns, given: dict[str, Any]) -> dict[str, Any] | None:
    n = columns.n
    dates = [find(name, columns.names) for name in given.get("by", ())] or columns.times()
    if (dates and columns.count(*dates) == n) or (not dates and len(columns.numbers) > 3):
        return None
    words = [x for x in columns.free if x in columns.words and x not in dates]
    ids = [x for x in columns.free if x in columns.numbers and x not in dates]
    ids = [
        x for x in ids if is_id_name(x) or patterns.STATION.fullmatch(x) or x == columns.names[0]
    ]
    keys = [
        x
        for x in columns.free
        if x in words or (x in ids and patterns.is_whole(columns.numbers[x]))
    ]
    keys = [x for x in keys if not patterns.VARIABLE.fullmatch(x)]
    keys.sort(key=lambda name: not patterns.STATION.fullmatch(name))
    for sample in [find(given["sample"], columns.names)] if "sample" in given else keys[:3]:
        if not 3 <= columns.count(sample) <= n / 2:
            continue
        one_visit = all(columns.describes(date, sample) for date in dates)
        times = [] if one_visit else dates
        others = [
            x
            for x in columns.free
            if x != sample and x not in times and not patterns.FLAG.fullmatch(x)
        ]
        others = [x for x in others if not columns.describes(x, sample)]
        values = [x for x in others if x in columns.numbers and not PLACE.fullmatch(x)]
        by = times
        if "by" not in given and not (times and columns.count(sample, *times) > 0.95 * n):
            by = [*[x for x in others if x in words][:1], *times]
            if (
                by == times
                or columns.count(*by) == n  # it names the rows
                or len(values) > 1
                or columns.count(sample, *by) < n
                or _are_pairs(columns, sample, by[0])
            ):
                continue
        elif "by" not in given and n < _FEWEST_TIMES * columns.count(sample):
            continue
        filled = n >= _LEAST_FILLED * columns.count(sample) * columns.count(*by)
        of_stations = patterns.STATION.fullmatch(sample) or coordinates(columns.names)
        if given or (
            filled
            and (len(values) == 1 or (values and of_stations and n > 30 * columns.count(sample)))
        ):
            return {"sample": sample, "by": by, "value": _value(columns, values, given)}
    return None


def _are_pairs(columns: Columns, *names: str) -> bool:
    first, second = ({*columns.texts(name, columns.coded(name)[1])} for name in names)
    return 2 * len(first & second) > len(first)


def _value(columns: Columns, values: list[str], given: dict[str, Any]) -> str:
    if "value" in given:
        return find(given["value"], columns.numbers, "column of numbers")
    candidates = values if len(values) == 1 else [*filter(RAIN.fullmatch, values)]
    if len(candidates) != 1:
        rows = "" if columns.are_series else "; or give --value none to cluster its rows"
        raise InputError(
            f"it is a long table with several values, {listed(values, 12)}. Name one, as "
            f"{option('value', values[-1])} would{rows}."
        )
    return candidates[0]


# --- A row for each station and year, with a column for each month, made long.


_MONTHS = [re.compile(rf"{month}[a-z]*\.?", re.IGNORECASE) for month in MONTHS]
_FEWEST = 6  # a column or two, such as "market", may begin like a month by chance


def _is_key(name: str) -> bool:
    """The other columns of numbers sum up the year."""
    named = PLACE.fullmatch(name) or patterns.STATION.fullmatch(name)
    return bool(named or is_id_name(name) or calendar(name) == "year")


def with_months_in_rows(table: Table) -> Table:
    """Any other table stays as it is."""
    names = table.columns.names or []
    if len(names) > 3 * len(_MONTHS) or "year" not in map(calendar, names):
        return table
    by_month = [[j for j, name in enumerate(names) if rule.fullmatch(name)] for rule in _MONTHS]
    months = [j for places in by_month for j in places]
    if len(months) < _FEWEST or max(map(len, by_month)) > 1:
        return table
    kept = [j for j, name in enumerate(names) if _is_key(name)]
    rows = np.arange(len(table.values)).repeat(len(months))
    numbers = np.tile(
        [number for number, places in enumerate(by_month, 1) if places], len(table.values)
    )
    values = np.c_[table.values[:, kept][rows], numbers, table.values[:, months].ravel()]
    columns = table.columns.take([*kept, *months[:2]])
    columns.names = [*(names[j] for j in kept), "month", "value"]
    fields = [replace(x, cells=[x.cells[i] for i in rows], codes=None) for x in table.fields]
    notes = [*table.notes, f"its {len(months)} columns of months as 'month' and 'value'"]
    others = [name for j, name in enumerate(names) if j not in kept + months]
    if others:
        notes.append(f"not used: {listed(others, 30)}")
    long = replace(table, values=values, columns=columns, fields=fields, notes=notes)
    return replace(long, rows=table.rows.take(rows.tolist()))


# --- Long tables, with a row for each station and date, or each plot and taxon, made wide.


_SPARSE = 0.25  # pairs with no row, for each with one; measurements are seldom missed so often


def widened(table: Table, options: Options) -> Table:
    """As `long` says, and as the columns suggest where it does not."""
    asked = bool(options.long)
    plain = not (table.samples_in or sparse.issparse(table.values) or table.columns.places is None)
    sought = options.long is not False and options.guesses_roles
    sought &= not (options.is_gower or options.by)
    long = None
    if plain and table.columns.names and (asked or (sought and options.kind != "distances")):
        given = options.long if isinstance(options.long, dict) else {}
        totals = summaries(Profile(table, 0, options))
        body = with_months_in_rows(table.without(0, totals))
        columns = Columns(body, options)
        long = layout_of(columns, given)
        if long and totals:
            body.notes.append(f"the last {len(totals)} row(s) left out as a summary")
    if long is None and asked:
        raise InputError("it is no long table: no column of samples repeats beside dates or kinds.")
    if long is None:
        return table
    layout = long
    kind, *times = long["by"]
    if times and kind in columns.words and times == columns.times():
        cells = columns.words[kind].cells
        rain = [*filter(RAIN.fullmatch, set(cells))]
        if len(rain) == 1:
            body = body.without(0, np.flatnonzero(np.array(cells, object) != rain[0]))
            which = f"the rows whose '{kind}' is {rain[0]}"
            body.notes.append(Step(f"only {which}", f"Only {which} were used."))
            columns, layout = Columns(body, options), long | {"by": times}
    ignored = [name for name in table.headings if matches(name, options.ignore)]
    asked_for = [Decision(1, name, f"'{name}'", Role.ANNOTATION, ASKED) for name in ignored]
    return replace(_pivoted(body, columns, layout, options), long=long, decisions=asked_for)


def _pivoted(table: Table, columns: Columns, long: dict[str, Any], options: Options) -> Table:
    sample, by, values = long["sample"], long["by"], columns.numbers[long["value"]]
    (i, of_samples), (j, of_columns) = columns.coded(sample), columns.coded(*by)
    names, parts = columns.texts(sample, of_samples), {x: columns.texts(x, of_columns) for x in by}
    for name, cells in table.worded_rows.items():
        if all(map(is_missing, cells)):  # a record that starts with a gap
            continue
        if name in names:
            raise InputError(f"the first row of '{name}' has a word in place of a number.")
        table.notes.append(f"left out as units: row '{name}'")
    heads = [" ".join(words) for words in zip(*parts.values(), strict=True)]
    times = times_of(Axis(heads, parts)) if set(by) <= set(columns.times()) else None
    ensure_room(16.0 * len(names) * len(heads), "the wide table", "Use fewer stations or times.")
    absent = 0 if times else len(names) * len(heads) - columns.count(sample, *by)
    amounts = patterns.AMOUNT.fullmatch(long["value"]) or absent > _SPARSE * len(values)
    zeros = bool(absent and amounts and np.nanmin(values) >= 0)  # a taxon that was not seen
    zeros = bool(absent and options.blanks == "zero") if options.blanks else zeros
    wide = np.full((len(names), len(heads)), 0.0 if zeros else np.nan)
    wide[i, j] = values
    clash = np.flatnonzero((wide[i, j] != values) & ~np.isnan(values))
    if len(clash):
        row = int(clash[0])
        place = table.place(row, [*columns.numbers].index(long["value"]))
        raise InputError(f"{place}: '{names[i[row]]}' has another value for {heads[j[row]]} too.")
    order = np.argsort(times, kind="stable") if times else np.arange(len(heads))
    rest = [x for x in columns.names if x not in (sample, long["value"], *by)]
    info = {
        x: columns.texts(x, of_samples)
        for x in rest
        if PLACE.fullmatch(x) or columns.describes(x, sample)
    }
    which = f"'{long['value']}' for each '{sample}', by {listed(by)}"
    notes = [*table.notes, Step(f"a long table: {which}", f"The long table gave {which}.")]
    if zeros:
        which = f"{absent:,} pair(s) with no row"
        notes.append(Step(f"{which} count as 0", f"The {which} were taken as 0."))
    unused = [name for name in rest if name not in info]
    if unused:
        notes.append(f"not used: {listed(unused, 30)}")
    axes = Axis(names, info), Axis([(times or heads)[at] for at in order])
    kind = "series" if times or set(by) <= set(columns.times()) else None
    return Table(
        wide[:, order],
        *axes,
        notes,
        "rows",
        kind=kind,
        missing=table.missing,
        origin=table.origin,
    )
