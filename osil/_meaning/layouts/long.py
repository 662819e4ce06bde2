"""Long tables, with a row for each station and date, or each plot and taxon, made wide."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._base.machine import ensure_room
from osil._meaning import vocabulary
from osil._meaning.findings import summaries
from osil._meaning.layouts.long_keys import Columns, layout_of
from osil._meaning.layouts.months import with_months_in_rows
from osil._meaning.profile import Profile
from osil._read.decisions import ASKED, Decision, Role
from osil._read.lookup import listed, matches
from osil._read.options import Options
from osil._read.steps import Step
from osil._read.table import Axis, Table
from osil._read.text.numbers import is_missing
from osil._read.times import times_of
from osil._read.vocabulary import PLACE, RAIN

_SPARSE = 0.25  # pairs with no row, for each with one; measurements are seldom missed so often


def widened(table: Table, options: Options) -> Table:
    """As `long` says, and as the columns suggest where it does not."""
    asked = bool(options.long)
    plain = not (table.samples_in or sparse.issparse(table.values) or table.columns.places is None)
    sought = options.long is not False and options.guesses_roles and not options.is_gower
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
    amounts = vocabulary.AMOUNT.fullmatch(long["value"]) or absent > _SPARSE * len(values)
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
