"""Give each row and column one role. This is the only place where a rule's finding takes effect."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._read import not_data
from osil._read.decisions import Certainty, Decision, Finding, Role
from osil._read.lookup import find, matches
from osil._read.options import Options
from osil._read.row_names import describes_rows, name_rows
from osil._read.suspects import suspects
from osil._read.table import Axis, Field, Table, as_text
from osil._read.text.numbers import is_date, is_missing
from osil._read.times import times_of

_REASONS = {Role.ID: "an id", Role.COORDINATE: "coordinates"}  # else the role's own name


def decide_roles(table: Table, options: Options) -> tuple[Table, str]:
    """The data alone, still as the file has them, and where the samples are."""

    def heed(findings: Iterable[Finding]) -> None:
        nonlocal table
        table = _heeding(table, [*findings], options)

    table = _as_the_user_says(table, options)
    guessed = table.samples_in is None and not sparse.issparse(table.values)
    if options.kind == "distances":
        return _without_words(*name_rows(table, options, guessed), options, "rows"), "rows"
    if guessed:
        heed(not_data.empty_columns(table))
        heed(not_data.summaries(table, 0))
    table, spare = name_rows(table, options, guessed)
    samples_in = _orientation(table, options)
    if guessed and samples_in == "columns":
        heed(not_data.beside_samples(table))
        heed(not_data.summaries(table, 1))
        heed(not_data.second_units(table))
    elif guessed and options.id_column is not False:
        heed(not_data.beside_measurements(table))
    heed(not_data.other_features(table, int(samples_in == "rows"), options))
    table = _without_words(table, spare, options, samples_in)
    if guessed and table.values.size:
        heed(suspects(table, options, int(samples_in == "columns")))
    return table, samples_in


def _heeding(table: Table, findings: list[Finding], options: Options) -> Table:
    """Record them, and set apart what is no data; that then describes the other axis."""
    gone: tuple[list[int], list[int]] = [], []
    for axis, position, role, reason, certainty in findings:
        names = table.axis(axis).names
        name = names[position] if names else ""
        if matches(name, options.with_role(Role.MEASUREMENT)):
            continue
        likely = certainty is Certainty.LIKELY and options.roles is not None
        if acted := likely or certainty is Certainty.SURE:
            gone[axis].append(position)
            if name and (likely or role is Role.TIME):
                table.axis(1 - axis).info.setdefault(name, pd.Series(table.vector(axis, position)))
        label = f"'{name}'" if name else _label(table, axis, position)
        if name or reason != "empty":
            table.decisions.append(Decision(axis, name, label, role, reason, certainty, not acted))
    return table.without(0, gone[0]).without(1, gone[1])


def _label(table: Table, axis: int, position: int) -> str:
    """Before the rows have their names, a row goes by its first word."""
    words = (field.cells[position] for field in table.fields if not axis)
    return next((f"'{word}'" for word in words if word), str(position + 1))


def _as_the_user_says(table: Table, options: Options) -> Table:
    """What the user named describes the other axis, but for categories, which may be data."""
    for wanted in dict.fromkeys(options.named):
        own, role = [field.name for field in table.fields], (options.roles or {}).get(wanted)
        place = 0
        if matches(wanted, own):
            field = table.fields.pop(own.index(find(wanted, own)))
            axis, name, cells, place = 1, field.name, field.cells, field.place
            if role == Role.CATEGORY and field.levels:
                table.fields.append(field)
                continue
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
        if role == Role.CATEGORY and axis and wanted not in options.annotations:
            levels = sorted({cell for cell in cells if not is_missing(cell)})
            table.fields.append(Field(name, place, cells, "category", levels))
            continue
        table.axis(1 - axis).info[name] = cells
        if role or wanted in options.ignore:
            given = Role(role or Role.ANNOTATION)
            reason = _REASONS.get(given, str(given)) if role else "asked"
            table.decisions.append(Decision(axis, name, f"'{name}'", given, reason))
    table.fields.sort(key=lambda field: field.place)
    return table


def _orientation(table: Table, options: Options) -> str:
    if said := options.samples_in or table.samples_in:
        return said
    if options.usually_in:
        dates = {field.name: field.cells for field in table.fields if field.type == "date"}
        timed = options.kind == "series" and times_of(
            replace(table.rows, info=table.rows.info | dates)
        )
        return "columns" if timed else options.usually_in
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


def _without_words(table: Table, spare: list[Field], options: Options, samples_in: str) -> Table:
    """The columns and rows that hold no numbers. Under Gower's distance, categories are data."""
    for name in table.worded_rows:
        table.decisions.append(
            Decision(0, name, f"'{name}'", Role.ANNOTATION, "units or annotation")
        )
    table.columns.info |= table.worded_rows
    used = []
    for field in spare:
        if not describes_rows(field, options) and (fault := field.fault()):
            raise fault
        table.rows.info.setdefault(field.name or str(field.place), field.cells)
        kinds = {"number": (Role.ID, "an id"), "date": (Role.TIME, "time")}
        role, reason = kinds.get(field.type, (Role.ANNOTATION, "text"))
        # R often keeps 0 and 1 as factors.
        binary = options.kind == "presence" and {*(field.levels or "x")} <= {"0", "1"}
        if samples_in == "rows" and (binary or (options.kind == "features" and field.is_category)):
            role, reason = Role.CATEGORY, "categories, which --metric gower would use"
        if is_data := role is Role.CATEGORY and (binary or options.mixed):
            used.append(replace(field, type="ordered", levels=["0", "1"]) if binary else field)
        table.decisions.append(Decision(1, field.name, str(field), role, reason, is_data=is_data))
    return _with_codes(table, used) if used or options.mixed else table


def _with_codes(table: Table, categories: list[Field]) -> Table:
    width, columns, coded, named = table.values.shape[1], [table.values], {}, {}
    for j, field in enumerate(categories, width):
        levels = field.levels or sorted({cell for cell in field.cells if not is_missing(cell)})
        codes = {level: float(code) for code, level in enumerate(levels)}
        columns.append(np.array([[codes.get(cell, np.nan)] for cell in field.cells]))
        named[field.name or str(field.place)] = levels
        if field.type != "ordered":  # whose codes are ranks, and so count as numbers
            coded[j] = levels
    names = table.columns.names or [str(j + 1) for j in range(width)]
    axis = Axis([*names, *(field.name or str(field.place) for field in categories)])
    return replace(table, values=np.hstack(columns), columns=axis, categories=coded, levels=named)
