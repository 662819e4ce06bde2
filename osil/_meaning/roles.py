"""Give each row and column one role. This is the only place where a rule takes effect."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._meaning import vocabulary
from osil._meaning.categories import respelt
from osil._meaning.profile import Profile
from osil._meaning.row_names import describes_rows, is_serial, name_rows
from osil._meaning.rules import RULES, Place, Rule
from osil._read import schema
from osil._read.decisions import LIKE_A_LABEL, Decision, Role
from osil._read.lookup import matches
from osil._read.options import Options
from osil._read.slips import not_numbers
from osil._read.table import Field, Table, as_text
from osil._read.text.numbers import is_date
from osil._read.times import times_of


def decide_roles(table: Table, options: Options) -> tuple[Table, str]:
    """The data alone, still as the file has them, and where the samples are."""

    def heed(place: Place, axis: int) -> None:
        nonlocal table
        table = _heeding(Profile(table, axis, options), place)

    untyped = table.samples_in is None and not sparse.issparse(table.values)
    is_matrix = options.kind == "distances"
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
    return _with_words(table, spare, options, samples_in), samples_in


def _heeding(profile: Profile, place: Place) -> Table:
    """Of the rules that find one row or column, the first has its way."""
    options, of_text = profile.options, place in (Place.TEXT, Place.WORDS)
    only_warns = place in (Place.USED_SAMPLES, Place.USED_FEATURES) or not options.guesses_roles
    names = [x.name for x in profile.table.fields] if of_text else profile.names
    given = [*options.with_role(Role.MEASUREMENT), *options.with_role(Role.CATEGORY)]
    rule_at: dict[int, Rule] = {}
    for rule in RULES[place]:
        if only_warns and rule.role in (Role.CATEGORY, Role.MEASUREMENT):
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
        if names[j]:
            table.axis(1 - axis).info.setdefault(names[j], pd.Series(table.vector(axis, j)))
        table.decisions.append(Decision(axis, names[j], label, role, evidence, key=key))
    table.fields.sort(key=lambda field: field.place)
    return table.without(axis, [*rule_at])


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
    table.columns.info |= table.worded_rows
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
        is_label = vocabulary.LABEL.fullmatch(field.name)
        left_out = LIKE_A_LABEL if is_label else "words that describe the samples"
        role, evidence = Role.CATEGORY, (field.evidence or "a category") if is_data else left_out
    is_data = is_data and samples_in == "rows"
    return Decision(1, field.name, str(field), role, evidence, is_data, is_text=not field.is_chosen)
