"""Give each row and column one role. This is the only place where a rule takes effect."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.errors import InputError
from osil._infer import circles, detectors, patterns
from osil._infer.detectors import respelt
from osil._infer.patterns import Profile
from osil._read import schema, vocabulary
from osil._read.decisions import LIKE_A_LABEL, NUMBERS, Decision, Role, find, matches, not_numbers
from osil._read.options import Options
from osil._read.schema import as_field, column_key
from osil._read.table import Field, Table, as_text, some_cells
from osil._read.text.numbers import is_date, mostly_words, resembles_number
from osil._read.times import times_of

# --- The table of rules: which rows and columns are no plain measurements, and why.


class Place(Enum):
    """Where rules look, in the order in which they do. Those of one place see the same table."""

    ROWS = auto()
    TEXT = auto()  # columns of text, before one of them names the rows
    BESIDE_SAMPLES = auto()  # columns, if they are samples
    AMONG_SAMPLES = auto()
    BESIDE_MEASUREMENTS = auto()  # columns, if they are not
    FEATURES = auto()  # the rows or the columns that are not samples, in any format
    MEASUREMENTS = auto()  # columns of a table of measurements
    WORDS = auto()  # its columns of text
    USED_SAMPLES = auto()  # the rules of these two are too unsure to act, and only warn
    USED_FEATURES = auto()


class Rule(NamedTuple):
    role: Role
    evidence: str  # follows "left out as", or "may be"
    finds: Callable[[Profile], Iterable[int]]  # positions among the numbers, or among the fields


_NOTE, _NUMBER = Role.ANNOTATION, Role.MEASUREMENT

RULES = {
    Place.ROWS: [Rule(_NOTE, "a summary", detectors.summaries)],
    Place.TEXT: [
        Rule(_NUMBER, circles.AS_HOURS, circles.written_as_times),
        Rule(_NUMBER, circles.AS_DEGREES, circles.written_as_points),
        Rule(_NUMBER, "numbers written as text", detectors.dressed),
    ],
    Place.BESIDE_SAMPLES: [
        Rule(Role.TIME, "time", detectors.calendar_fields),
        Rule(_NOTE, "annotation", detectors.feature_notes),
        Rule(_NOTE, "a gene's position, length or id", detectors.positions),
        Rule(_NOTE, "annotation", detectors.gene_statistics),
    ],
    Place.AMONG_SAMPLES: [
        Rule(_NOTE, "a summary", detectors.summaries),
        Rule(_NOTE, "the same samples in another unit", detectors.second_units),
        Rule(_NOTE, "the same samples in another unit", detectors.second_shares),
    ],
    Place.BESIDE_MEASUREMENTS: [
        Rule(Role.TIME, "a year or a date", detectors.times),
        Rule(Role.ID, "an id", detectors.ids),
        Rule(_NOTE, "a survey's bookkeeping", detectors.survey_extras),
        Rule(Role.TIME, "a spreadsheet's dates", detectors.named_serial_dates),
        Rule(Role.ID, "an id", detectors.running_numbers),
        Rule(Role.ID, "an id", detectors.subject_numbers),
        Rule(_NOTE, "a cytometer's time or scatter", detectors.cytometry_extras),
    ],
    Place.FEATURES: [
        Rule(_NOTE, "counters", detectors.counters),
        Rule(Role.COORDINATE, "coordinates", detectors.places),
        Rule(_NOTE, "no taxon", detectors.beside_taxa),
        Rule(_NOTE, "a note on the samples", detectors.above_genes),
    ],
    Place.MEASUREMENTS: [
        Rule(_NOTE, "a sum of other columns", detectors.sums),
        Rule(_NOTE, "a label", detectors.coded_labels),
        Rule(Role.ID, "a code, by its name", detectors.postal_codes),
        Rule(Role.CLOCK, "wraps at midnight", circles.clocks),
        Rule(Role.ANGLE, "wraps at a full turn", circles.angles),
        Rule(Role.CATEGORY, "only two values", detectors.flags),
        Rule(Role.CATEGORY, "a few codes", detectors.codes),
    ],
    Place.WORDS: [Rule(Role.CATEGORY, "words that repeat", detectors.words)],
    Place.USED_SAMPLES: [
        Rule(_NOTE, "a heading, by its name", detectors.odd_names),
        Rule(_NOTE, "no sample, as its numbers are of another kind", detectors.unlike),
        Rule(Role.TIME, "a calendar field", detectors.calendar_runs),
    ],
    Place.USED_FEATURES: [
        Rule(_NOTE, "a label or a heading, by its name", detectors.odd_names),
        Rule(Role.TIME, "a calendar field", detectors.calendar_names),
        Rule(Role.TIME, "a spreadsheet's dates", detectors.serial_dates),
        Rule(_NOTE, "the sum or mean of the others", detectors.totals),
        Rule(_NOTE, "a tally, far larger than the other counts", detectors.tallies),
        Rule(Role.ID, "an id", detectors.numberings),
    ],
}


# --- The first of the roles: which columns name or number the rows, and which of them is used.


_SHARED = 4  # rows to a word


def name_rows(table: Table, options: Options, guessed: bool) -> tuple[Table, list[Field]]:
    """The table with its rows' names, and the other columns that are not numeric data."""
    column = options.id_column
    if column is None and isinstance(options.by, str) and options.by in options.annotations:
        column = None if table.rows.names or options.samples_in == "columns" else options.by
    if isinstance(column, str) and not matches(column, options.ignore):
        table.rows.names = [*map(as_text, table.rows.info[find(column, table.rows.info)])]
    if not guessed or options.id_column is False:
        return table, table.fields
    table = _with_numbering_apart(table, options)
    chosen = None if table.rows.names else _best(table, options)
    if not chosen:
        return table, table.fields
    table.rows.names = chosen.cells
    table.rows.info.setdefault(chosen.name, chosen.cells)
    key = column_key(table, chosen.name, chosen.place)
    table.decisions.append(Decision(1, chosen.name, str(chosen), Role.NAME, "names", key=key))
    return table, [field for field in table.fields if field is not chosen]


def describes_rows(field: Field, options: Options) -> bool:
    """Whether its name says that it is not data, whatever it holds."""
    words = mostly_words(field.some) or options.kind == "series"
    return _is_descriptor(field.name, options) or (vocabulary.is_id_name(field.name) and words)


def is_serial(field: Field) -> bool:
    """Such as a station's 10130MN among 1012055: a letter in it is no slip."""
    named = vocabulary.SERIAL.fullmatch(field.name)
    return bool(named) and _never_repeats(field) and all(map(str.isalnum, field.some))


def _is_descriptor(name: str, options: Options) -> bool:
    if options.kind == "series":
        return bool(vocabulary.TIME.fullmatch(name))
    transposed = options.kind == "features" and options.samples_in == "columns"
    return (transposed or options.kind == "expression") and bool(
        vocabulary.GENE_PLACE.fullmatch(name)
    )


def _with_numbering_apart(table: Table, options: Options) -> Table:
    """A name is not enough: a gene may be called ID, and a measurement "cells"."""
    width = table.values.shape[1]
    if width < 2 and not table.fields or not len(table.values):
        return table
    names = table.columns.names or [""] * width
    places = table.column_places
    first = min([*places[:1], *(field.place for field in table.fields)], default=0)
    is_matrix, apart = options.kind == "distances", []
    labelled = any(matches(name, [*table.columns.info]) for name in options.annotations)
    is_turned = options.samples_in == "columns" or labelled
    # In a distance matrix the other columns are samples, whatever they are called.
    for j in range(min(width, 1) if is_matrix else width):
        column, is_first = table.values[:, j], places[j] == first
        if is_matrix and not is_first:
            continue
        named = vocabulary.is_id_name(names[j]) and (
            options.kind == "series"
            or (patterns.is_whole(column) if is_first else patterns.is_whole_and_distinct(column))
        )
        counting = not is_matrix and width > 1 and patterns.counts_up(column)
        is_axis = is_first and is_turned and patterns.is_axis(names[j], column)
        kept = matches(names[j], options.with_role(*NUMBERS))
        if not kept and (named or counting or is_axis or _is_descriptor(names[j], options)):
            apart.append(j)
    for j in apart:
        field = replace(as_field(table, 1, j, names[j]), is_chosen=True)
        field.type = "date" if vocabulary.TIME.fullmatch(names[j]) else "number"
        table.fields.append(field)
    table.fields.sort(key=lambda field: field.place)
    table.columns.places = places
    return table.without(1, apart)


def _sorts_rows(field: Field, options: Options) -> bool:
    """A name may repeat, but a word that many rows share is a category."""
    if field.is_chosen and field.levels:
        return True
    if options.is_gower or options.samples_in == "columns":
        return options.is_gower and field.is_category
    some = some_cells(field.cells, 2000)
    named = field.name and not vocabulary.is_id_name(field.name)
    return bool(named) and field.is_category and len(set(some)) <= len(some) / _SHARED


def _best(table: Table, options: Options) -> Field | None:
    fields = [field for field in table.fields if not _sorts_rows(field, options)]
    if not fields:
        return None
    numbers = () if table.columns.places is None else table.columns.places[:1]
    first, ids = fields[0], []
    if first is table.fields[0] and all(first.place < place for place in numbers):
        padded = any(len(cell) > 1 and cell.isdigit() and cell[0] == "0" for cell in first.some)
        unnamed = (
            first.type in ("words", "text") and not first.name and table.columns.names is not None
        )
        if unnamed and options.samples_in != "columns" and not options.kind_is_open:
            _check_no_measurement(first, may_turn=table.values.shape[1] > 2)
        is_answer = any({*first.some} <= {*x.some} for x in fields[1:2] if first.is_category)
        if unnamed or padded or (mostly_words(first.some) and not is_answer):
            ids.append(first)
    ids += [f for f in fields if describes_rows(f, options) or _is_named_number(f)]
    ids = ids or [
        f
        for f in fields
        if f.type not in ("number", "ordered") and _never_repeats(f) and not f.fault()
    ]

    if options.kind == "features" and options.samples_in != "columns":
        named = [f for f in ids if f.type in ("words", "text") and vocabulary.is_id_name(f.name)]
        ids = [f for f in ids if f.type != "date" or not named]

    # Repeating words give way to a named id, and a bare row number to a real name.
    def rank(field: Field) -> tuple[bool, bool]:
        return not field.name and not mostly_words(field.some), _variety(field) < 2 / 3

    counting = (field for field in fields if field.type == "number")
    return min(ids, key=rank) if ids else next(counting, None)


def _is_named_number(field: Field) -> bool:
    return vocabulary.is_id_name(field.name) and all(map(str.isdigit, field.some))


def _variety(field: Field) -> float:
    return len({*field.cells}) / len(field.cells)


def _never_repeats(field: Field) -> bool:
    """But for a slip among hundreds."""
    return _variety(field) > 0.995


def _check_no_measurement(first: Field, may_turn: bool) -> None:
    """Whole numbers name the rows, and so do labels such as 3.5 and "7 late", which repeat."""
    fractions = [x for x in first.some if resembles_number(x) and not x.isdigit()]
    if 2 * len(fractions) > len(first.some) and _variety(first) > 1 / _SHARED:
        raise InputError(
            f"the first column has no name, yet holds values such as '{fractions[0]}'. Name it; "
            "or give --id-column none if it is data"
            + (", or --transpose if each column is a sample." if may_turn else ".")
        )


def decide_roles(table: Table, options: Options) -> tuple[Table, str]:
    """The data alone, still as the file has them, and where the samples are."""

    def heed(place: Place, axis: int) -> None:
        nonlocal table
        table = _heeding(Profile(table, axis, options), place)

    untyped = table.samples_in is None and not sparse.issparse(table.values)
    is_matrix = options.kind == "distances"
    written = {field.place: field.cells for field in table.fields}
    table = schema.with_roles(table, options)
    if untyped and not is_matrix:
        table = _without_empty_columns(table)
        heed(Place.ROWS, 0)
        heed(Place.TEXT, 1)
    table, spare = name_rows(table, options, untyped and options.guesses_roles)
    if is_matrix:
        return _with_words(table, spare, options, "rows"), "rows"
    samples_in = _orientation(table, options)
    features = int(samples_in == "rows")
    if untyped and not features:
        heed(Place.BESIDE_SAMPLES, 1)
        heed(Place.AMONG_SAMPLES, 1)
    elif untyped and options.id_column is not False:
        heed(Place.BESIDE_MEASUREMENTS, 1)
    table = _only_genes(table, features)
    heed(Place.FEATURES, features)
    named_by = [x for x in table.fields if not any(x.place == other.place for other in spare)]
    # The AnnData that a study hands back has its categories as columns of 0 and 1.
    undeclared = untyped or table.kind == "features"
    of_measurements = features and options.kind == "features" and options.transform != "hellinger"
    if undeclared and of_measurements and options.categories and table.has_units:
        table.fields = [x for x in table.fields if x not in named_by]
        heed(Place.MEASUREMENTS, 1)
        heed(Place.WORDS, 1)
        spare, table.fields = table.fields, [*named_by, *table.fields]
    if untyped and table.values.size:
        heed(Place.USED_SAMPLES, 1 - features)
        heed(Place.USED_FEATURES, features)
    table = _with_words(table, spare, options, samples_in)
    may_wrap = features and options.kind == "features" and not options.kind_is_open
    return schema.with_periods(table, options, written) if may_wrap else table, samples_in


def _heeding(profile: Profile, place: Place) -> Table:
    """Of the rules that find one row or column, the first has its way."""
    options, of_text = profile.options, place in (Place.TEXT, Place.WORDS)
    only_warns = place in (Place.USED_SAMPLES, Place.USED_FEATURES) or not options.guesses_roles
    names = [x.name for x in profile.table.fields] if of_text else profile.names
    given = options.with_role(Role.CATEGORY, *NUMBERS)
    given += [x.name for x in profile.table.decisions if x.role in (Role.ANGLE, Role.CLOCK)]
    rule_at: dict[int, Rule] = {}
    for rule in RULES[place]:
        if only_warns and rule.role in (Role.CATEGORY, *NUMBERS):
            continue  # a warning is of what may be no data at all
        for j in rule.finds(profile):
            if not matches(names[j], given):
                rule_at.setdefault(j, rule)
    rule_at = dict(sorted(rule_at.items()))
    if only_warns:
        return _with_doubts(profile, rule_at)
    return _on_text(profile, rule_at) if of_text else _on_numbers(profile, rule_at)


def _with_doubts(profile: Profile, rule_at: dict[int, Rule]) -> Table:
    table, axis, names = profile.table, profile.axis, profile.names
    for j, (role, evidence, _) in rule_at.items():
        label = _label_and_key(table, axis, j)[0]
        doubt = Decision(axis, names[j], label, role, evidence, is_data=True, is_doubt=True)
        table.decisions.append(doubt)
    return table


def _on_text(profile: Profile, rule_at: dict[int, Rule]) -> Table:
    table, fields = profile.table, [*profile.table.fields]
    for j, rule in rule_at.items():
        field = fields[j]
        if rule.role is Role.CATEGORY:
            table.fields[j] = replace(schema.as_category(field), evidence=rule.evidence)
            continue
        key = schema.column_key(table, field.name, field.place)
        table = schema.as_measurement(table, field, profile.options)
        table.decisions.append(
            Decision(1, field.name, str(field), rule.role, rule.evidence, True, key)
        )
    return table


def _on_numbers(profile: Profile, rule_at: dict[int, Rule]) -> Table:
    """What is no data then describes the other axis."""
    table, axis, names = profile.table, profile.axis, profile.names
    for j, (role, evidence, _) in rule_at.items():
        label, key = _label_and_key(table, axis, j)
        if role is Role.CATEGORY:
            field = schema.as_category(schema.as_field(table, axis, j, names[j]))
            table.fields.append(replace(field, evidence=evidence))
            continue
        is_data = role in NUMBERS
        if names[j] and not is_data:
            table.axis(1 - axis).info.setdefault(names[j], pd.Series(table.vector(axis, j)))
        table.decisions.append(Decision(axis, names[j], label, role, evidence, is_data, key))
    table.fields.sort(key=lambda field: field.place)
    return table.without(axis, [j for j, rule in rule_at.items() if rule.role not in NUMBERS])


def _label_and_key(table: Table, axis: int, j: int) -> tuple[str, str]:
    """As a message shows it, and as `roles` finds it. A row may go by its first word."""
    names = table.axis(axis).names or ([] if axis or not table.fields else table.fields[0].cells)
    name = names[j] if names else ""
    label = f"'{name}'" if name else str(j + 1)
    if axis:
        return label, schema.column_key(table, name, table.column_places[j])
    if name and not matches(name, table.headings):
        return label, name
    return label, schema.LAST_ROW if j == len(table.values) - 1 else f"row {j + 1}"


def _without_empty_columns(table: Table) -> Table:
    gaps = np.flatnonzero(np.isnan(table.values[:1]).all(axis=0)).tolist()
    empty, names = [j for j in gaps if np.isnan(table.values[:, j]).all()], table.columns.names
    named = [names[j] for j in empty if names[j]] if names else []
    table.decisions += [Decision(1, x, f"'{x}'", Role.ANNOTATION, "empty") for x in named]
    return table.without(1, empty)


def _only_genes(table: Table, axis: int) -> Table:
    """If the format says which features are antibodies, guides or peaks."""
    info, names = table.axis(axis).info, table.axis(axis).names
    kinds = [*map(as_text, info.get("feature_types", info.get("feature_type", ())))]
    genes = {"Gene Expression", "GEX"} & set(kinds)
    if not names or not genes:
        return table
    evidence = f"not gene expression ({', '.join(sorted(set(kinds) - genes))})"
    gone = [j for j, kind in enumerate(kinds) if kind not in genes]
    others = (names[j] for j in gone)
    table.decisions += [Decision(axis, x, f"'{x}'", Role.ANNOTATION, evidence) for x in others]
    return table.without(axis, gone)


def _orientation(table: Table, options: Options) -> str:
    said = options.samples_in or table.samples_in
    if said:
        return said
    for axis, place in ((table.rows, "rows"), (table.columns, "columns")):
        if any(matches(name, [*axis.info]) for name in options.annotations):
            return place
    if options.kind == "series":
        dates = {field.name: field.cells for field in table.fields if field.type == "date"}
        return "columns" if times_of(replace(table.rows, info=table.rows.info | dates)) else "rows"
    if options.kind != "expression":
        return "rows"
    for axis, place in ((table.rows, "columns"), (table.columns, "rows")):
        if axis.names and all(map(is_date, axis.names)):
            return place
    rows, columns = table.values.shape
    if rows > columns:
        return "columns"  # the custom for genes, and the shape agrees
    raise InputError(
        f"with {rows:,} rows and {columns:,} columns, the samples could be either. Say which with "
        "--transpose or --no-transpose (`samples_in: rows` or `samples_in: columns`)."
    )


def _with_words(table: Table, spare: list[Field], options: Options, samples_in: str) -> Table:
    """The columns and rows that hold no numbers: categories may be data, and the rest is not."""
    for name in table.worded_rows:
        table.decisions.append(
            Decision(0, name, f"'{name}'", Role.ANNOTATION, "units or annotation")
        )
    table.columns.info, table.worded_rows = table.columns.info | table.worded_rows, {}
    unsure = [x for x in spare if not (x.is_chosen or is_serial(x) or describes_rows(x, options))]
    faults = [*filter(None, (field.fault() for field in unsure))]
    if faults:
        raise not_numbers(faults)
    used = []
    for field in spare:
        decision = _of_words(field, options, samples_in)
        if decision.is_data:
            field = respelt(field, table.notes)
        table.rows.info.setdefault(field.name or str(field.place), field.cells)
        if decision.is_data:
            used.append(_as_marks(field) if options.kind == "presence" else field)
        if decision.is_data or field.is_chosen:  # or else its type decides
            decision = decision._replace(key=schema.column_key(table, field.name, field.place))
        table.decisions.append(decision)
    if not (used or options.is_gower):
        return table
    return schema.with_codes(table, [*map(schema.as_category, used)])


def _as_marks(field: Field) -> Field:
    return replace(field, type="ordered", levels=["0", "1"])


def _of_words(field: Field, options: Options, samples_in: str) -> Decision:
    kinds = {"number": (Role.ID, "an id"), "date": (Role.TIME, "time")}
    role, evidence = kinds.get(field.type, (Role.ANNOTATION, "text"))
    # R often keeps 0 and 1 as factors.
    is_data = options.kind == "presence" and {*(field.levels or "x")} <= {"0", "1"}
    if samples_in == "rows" and (is_data or (options.kind == "features" and field.is_category)):
        if options.is_gower:  # which takes every category
            is_data |= field.is_chosen or options.guesses_roles
        else:
            is_data |= field.is_chosen and options.categories
        is_label = patterns.LABEL.fullmatch(field.name)
        left_out = LIKE_A_LABEL if is_label else "words that describe the samples"
        role, evidence = Role.CATEGORY, (field.evidence or "a category") if is_data else left_out
    is_data = is_data and samples_in == "rows"
    return Decision(1, field.name, str(field), role, evidence, is_data, is_text=not field.is_chosen)
