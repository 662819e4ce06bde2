"""Apply what a study says of a table: its roles, the part that it asks for, and its kind."""

import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.errors import InputError
from osil._core.types import Flags, Floats
from osil._read.decisions import (
    ASKED,
    NUMBERS,
    Decision,
    Role,
    Step,
    find,
    listed,
    matches,
    some_of,
)
from osil._read.options import Options
from osil._read.table import Axis, Field, Table, as_text
from osil._read.text.numbers import DRESSED, as_numbers, compass_points, hours_of_day, is_missing

# --- Apply the roles that the user or a study file gives to rows and columns. Nothing is guessed.


LAST_ROW = "last row"
_AS_WRITTEN = "Write angles in degrees or radians, and times as 23:58 or in hours."
_EVIDENCE = {Role.ID: "an id", Role.COORDINATE: "coordinates"}  # else the role's own name


def with_roles(table: Table, options: Options) -> Table:
    """What was named describes the other axis, but for categories and measurements."""
    for wanted in options.with_role(*NUMBERS):
        field = None if matches(wanted, options.ignore) else _field(table, wanted)
        if field:
            read = as_measurement(table, field, options)
            if read is table:
                continue
            table = read
            if options.roles[wanted] == Role.MEASUREMENT:
                evidence = options.evidence.get(wanted, "numbers")
                table.decisions.append(
                    Decision(1, field.name, str(field), Role.MEASUREMENT, evidence, is_data=True)
                )
    gone: tuple[list[int], list[int]] = [], []
    others = [*options.with_role(Role.NAME), *options.named]
    others = [name for name in others if not matches(name, options.ignore)]
    for wanted in dict.fromkeys([*options.ignore, *others]):
        taken = _taken(table, wanted, gone)
        if taken:
            _give_role(table, wanted, *taken, options)
    table = table.without(0, gone[0]).without(1, gone[1])  # so a total is no category's level
    fields = [as_category(field) if field.is_chosen else field for field in table.fields]
    return replace(table, fields=sorted(fields, key=lambda field: field.place))


def column_key(table: Table, name: str, place: int) -> str:
    """Under which `roles` finds it."""
    return name if name and table.headings.count(name) < 2 else f"column {place}"


def keys_of(table: Table) -> list[str]:
    """Of the columns of numbers."""
    names = table.columns.names or [""] * table.values.shape[1]
    used = {*table.column_places}  # a category is among the fields too
    counts = Counter([*names, *(x.name for x in table.fields if x.place not in used)])
    pairs = zip(names, table.column_places, strict=True)
    return [name if name and counts[name] < 2 else f"column {place}" for name, place in pairs]


def number_column(table: Table, wanted: str) -> int | None:
    """Its position. None if that column holds no numbers."""
    others = [*(x.name for x in table.fields), *(f"column {x.place}" for x in table.fields)]
    places = [f"column {place}" for place in table.column_places]
    if wanted in places:
        return places.index(wanted)
    if matches(wanted, others):
        return None
    keys = keys_of(table)
    return keys.index(find(wanted, keys))


def _field(table: Table, wanted: str) -> Field | None:
    names = [field.name for field in table.fields]
    if matches(wanted, names):
        return table.fields[names.index(find(wanted, names))]
    return next((field for field in table.fields if wanted == f"column {field.place}"), None)


def _taken(
    table: Table, wanted: str, gone: tuple[list[int], list[int]]
) -> tuple[int, Field] | None:
    """The axis and the cells of what has that name; None if the format has set it apart."""
    field = _field(table, wanted)
    if field:
        table.fields = [other for other in table.fields if other is not field]
        return 1, field
    if matches(wanted, [*table.worded_rows]):
        name = find(wanted, table.worded_rows)
        return 0, Field(name, 0, table.worded_rows.pop(name), "words")
    if matches(wanted, [*table.rows.info, *table.columns.info]):
        return None
    axis, name, positions = _among_numbers(table, wanted)
    gone[axis].extend(positions)
    return axis, as_field(table, axis, positions[0], name)


def _among_numbers(table: Table, wanted: str) -> tuple[int, str, list[int]]:
    """A row goes by its name, or by any of its words; and either by its place."""
    columns, n = table.columns.names or [], table.values.shape[0]
    if matches(wanted, columns):
        name = find(wanted, columns)
        return 1, name, [columns.index(name)]
    for cells in (table.rows.names or [], *(field.cells for field in table.fields[:1])):
        positions = matches(wanted, cells)
        if positions:
            return 0, cells[positions[0]], positions
    places = [f"column {place}" for place in table.column_places]
    if wanted in places:
        return 1, columns[places.index(wanted)] if columns else "", [places.index(wanted)]
    rows = [LAST_ROW, *(f"row {i + 1}" for i in range(n))]
    if wanted in rows:
        return 0, wanted, [(rows.index(wanted) - 1) % n]
    known = [*(field.name for field in table.fields), *table.rows.info, *columns]
    return 1, find(wanted, known), []  # which refuses, with the likeliest name


def as_field(table: Table, axis: int, position: int, name: str) -> Field:
    cells = [*map(as_text, table.vector(axis, position).astype(float).tolist())]
    return Field(name, int(table.column_places[position]) if axis else 0, cells, "number")


def _give_role(table: Table, wanted: str, axis: int, field: Field, options: Options) -> None:
    given = None if wanted in options.ignore else options.roles.get(wanted)
    if given == Role.CATEGORY and axis and wanted not in options.annotations:
        # It may have been parsed as words, among which no code for a gap was sought.
        codes = (str(code).rpartition("=") for code in options.missing or () if not field.levels)
        gaps = {as_text(float(x)) for name, _, x in codes if not name or matches(name, [wanted])}
        cells = ["" if cell.removesuffix(".0") in gaps else cell for cell in field.cells]
        evidence = options.evidence.get(wanted)
        table.fields.append(replace(field, cells=cells, is_chosen=True, evidence=evidence))
        return
    if given == Role.NAME:
        table.rows.names = field.cells
    heading = field.name or ("" if given == Role.NAME else str(field.place))
    table.axis(1 - axis).info[heading] = field.cells
    if given or wanted in options.ignore:
        role = Role(given or Role.ANNOTATION)
        evidence = options.evidence.get(wanted, _EVIDENCE.get(role, str(role)))
        said = ASKED if wanted in options.ignore else evidence
        table.decisions.append(Decision(axis, field.name, str(field), role, said))


def as_category(field: Field) -> Field:
    if field.levels:
        return replace(field, is_chosen=True)
    cells = plain_codes(field.cells)
    levels = sorted({cell for cell in cells if not is_missing(cell)})
    return replace(field, cells=cells, type="category", levels=levels, is_chosen=True)


def plain_codes(cells: list[str]) -> list[str]:
    """A code is the same whether the file writes 2 or 2.0."""
    plain = {x: x.removesuffix(".0") for x in set(cells) if x.removesuffix(".0").isdigit()}
    return [plain.get(cell, cell) for cell in cells]


def as_measurement(table: Table, field: Field, options: Options) -> Table:
    """Its numbers go among the others, where the file has them. Words stay as they are."""
    numbers = as_numbers(field.cells, options.decimal, [*DRESSED, hours_of_day, compass_points])
    if numbers is None:
        return table
    width, places = numbers.shape[1], table.column_places
    at = int(np.searchsorted(places, field.place))
    headings = [f"{field.name}[{j}]" for j in range(width)] if width > 1 else [field.name]
    names = table.columns.names
    columns = Axis(
        None if names is None else [*names[:at], *headings, *names[at:]],
        {
            key: [*cells[:at], *[""] * width, *cells[at:]]
            for key, cells in table.columns.info.items()
        },
        np.insert(places, at, [field.place] * width),
    )
    worded = {key: [*x[:at], *[""] * width, *x[at:]] for key, x in table.worded_rows.items()}
    values = np.c_[table.values[:, :at], numbers, table.values[:, at:]]
    fields = [other for other in table.fields if other is not field]
    return replace(table, values=values, columns=columns, fields=fields, worded_rows=worded)


def with_codes(table: Table, categories: list[Field]) -> Table:
    """The categories become further columns, of their levels' numbers."""
    width, columns, coded, named = table.values.shape[1], [table.values], {}, {}
    for j, field in enumerate(categories, width):
        levels = field.levels or []
        codes = {level: float(code) for code, level in enumerate(levels)}
        columns.append(np.array([codes.get(cell, np.nan) for cell in field.cells])[:, None])
        named[field.name or str(field.place)] = levels
        if field.type != "ordered":  # whose codes are ranks, and so count as numbers
            coded[j] = levels
    names = table.columns.names or [*map(str, table.column_places)]
    axis = Axis([*names, *(field.name or str(field.place) for field in categories)])
    axis.places = np.r_[table.column_places, [field.place for field in categories]].astype(int)
    return replace(table, values=np.hstack(columns), columns=axis, categories=coded, levels=named)


def check_reach(name: str, column: Floats, period: float) -> None:
    reach = np.fmax.reduce(np.abs(column))
    if reach > period + 0.01:
        raise InputError(
            f"'{name}' reaches {reach:g}, and its circle ends at {period:g}. {_AS_WRITTEN}"
        )


def with_periods(table: Table, options: Options, written: Mapping[int, list[str]]) -> Table:
    """Of the columns that wrap around. They stay among the annotations, as they were `written`."""
    guessed = {x.key: x.role for x in table.decisions if x.role in (Role.ANGLE, Role.CLOCK)}
    given = {x: Role(options.roles[x]) for x in options.with_role(Role.ANGLE, Role.CLOCK)}
    for wanted, role in (given | guessed).items():
        if matches(wanted, [*options.ignore, *options.annotations]):
            continue
        j = number_column(table, wanted)
        if j is None:
            raise InputError(f"'{wanted}' cannot be read as degrees or as times. {_AS_WRITTEN}")
        name, reach = keys_of(table)[j], np.nanmax(np.abs(table.values[:, j]))
        period = 24 if role is Role.CLOCK else 360 if reach > 2 * math.pi + 0.01 else 2 * math.pi
        check_reach(name, table.values[:, j], period)
        table.periods = table.periods | {j: period}
        table.rows.info[name] = written.get(table.column_places[j]) or pd.Series(table.values[:, j])
        if wanted in given:
            evidence = options.evidence.get(wanted, "as asked")
            table.decisions.append(Decision(1, name, f"'{name}'", role, evidence, is_data=True))
    return table


# --- The part of a file that a study asks for, with `where` and `ignore`.


_CONDITION = re.compile(r"(.+?)(!=|==?)(.*)", re.DOTALL)


def heeding_ignore(study: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that would show an ignored column. Those that shape the answer must stay."""
    study = {**study}
    for key in ("labels", "coordinates", "symbols", "clusters", "batch", "by"):
        for name in (
            x for x in _own_columns(study.get(key)) if matches(x, study.get("ignore", ()))
        ):
            clash = f"'{name}' is ignored, and so cannot serve as `{key}`"
            if key in ("clusters", "batch", "by"):
                raise InputError(f"{clash}. Do not ignore it: it is not clustered as data anyway.")
            if study.pop(key, None):
                warnings.warn(f"{clash}. To use it for that, do not ignore it.", stacklevel=2)
    return study


def _own_columns(spec: str | dict[str, Any] | None) -> list[str]:
    """Those of the study's table that a key names."""
    if isinstance(spec, str):
        return [spec]
    if not spec or {"path", "select"} & set(spec):
        return []
    return [spec["column"]] if "column" in spec else spec.get("columns", [])


def meeting(table: Table, conditions: Sequence[str]) -> Flags:
    """A sample must meet them all, but for several `=` on one column, of which one will do."""
    kept, wanted = np.ones(table.values.shape[0], bool), defaultdict(list)
    for condition in conditions:
        match = _CONDITION.fullmatch(condition)
        if not match:
            raise InputError(f"where: write COLUMN=VALUE or COLUMN!=VALUE, not '{condition}'.")
        name, cells = _column(table, match[1].strip())
        value = find(match[3].strip(), cells.unique(), f"value of '{name}' that is")
        if match[2] == "!=":
            kept &= (cells != value).to_numpy()
        else:
            wanted[name].append((cells == value).to_numpy())
    for choices in wanted.values():
        kept &= np.any(choices, axis=0)
    return kept


def only_where(kept: Flags, conditions: Sequence[str], unit: str = "samples") -> Step:
    which = listed(conditions, len(conditions))
    said = f"Of {len(kept):,} {unit}, only the {kept.sum():,} where {which} were used."
    return Step(f"only the {kept.sum():,} where {which}", said)


def _column(table: Table, wanted: str) -> tuple[str, pd.Series]:
    """An annotation, or else a column of the data."""
    info = table.rows.info | table.ignored
    names = [] if table.of_cells else table.columns.names or []
    if wanted == "osil" and not matches(wanted, [*map(str, info), *names]):
        raise InputError(
            "it has no column 'osil'. A study's clusters are in reports/NAME/clustered.h5ad: "
            "give that file."
        )
    name = find(wanted, dict.fromkeys([*info, *names]))
    if name in info:
        return name, pd.Series([*map(as_text, info[name])], dtype=object)
    cells = pd.Series(table.vector(1, names.index(name)))
    levels = table.levels.get(name)
    if levels:
        cells = cells.map(dict(enumerate(levels)))
    return name, cells.map(as_text).astype(object)


def only(table: Table, kept: Flags, is_square: bool) -> Table:
    """Samples with no names keep their row numbers."""
    if kept.all():
        return table
    if kept.sum() < 3:
        raise InputError(f"only {kept.sum()} of its samples are asked for; osil needs 3.")
    gone = np.flatnonzero(~kept)
    table = replace(table, rows=replace(table.rows, names=table.row_names)).without(0, gone)
    return table.without(1, gone) if is_square else table


# --- Take what the user ignores out of a table, so that no later step can hand it on.


def without_ignored(table: Table, ignore: Sequence[str]) -> Table:
    """Its samples are in rows. What has left the values already is among the annotations."""
    decided = [x.name or x.label for x in table.decisions if x.evidence == ASKED]
    annotations = [*map(str, table.rows.info), *map(str, table.columns.info)]
    names = {annotations[i] for name in ignore for i in matches(name, annotations)}
    for name in sorted(names - {*decided}):
        table.decisions.append(Decision(1, name, f"'{name}'", Role.ANNOTATION, ASKED))
    names = names | {*decided}
    if not names:
        return table
    names |= {f"{name} (sheet)" for name in names}
    ignored = {name: table.rows.info.pop(name) for name in names if name in table.rows.info}
    table.columns.info = _without(table.columns.info, names)
    return replace(
        table,
        ignored=ignored,
        origin=None if table.origin in names else table.origin,
        obsm={key: _without(value, names) for key, value in _without(table.obsm, names).items()},
        uns={key: value for key, value in table.uns.items() if not _is_about({key: value}, names)},
    )


def _without(columns: Any, names: set[str]) -> Any:
    if isinstance(columns, pd.DataFrame):
        return columns.drop(columns=[*names], errors="ignore")
    if isinstance(columns, Mapping):
        return {key: value for key, value in columns.items() if key not in names}
    return columns


def _is_about(entry: Any, names: set[str]) -> bool:
    """scanpy keeps a column's values in `uns` too: under `NAME_colors`, or beside `groupby`."""
    if isinstance(entry, pd.DataFrame):
        return _is_about(dict.fromkeys([*entry.columns, entry.index.name]), names)
    if isinstance(entry, Mapping):
        is_named = any(str(key).removesuffix("_colors") in names for key in entry)
        return is_named or any(_is_about(value, names) for value in entry.values())
    if isinstance(entry, list | np.ndarray) and np.size(entry) < 10:  # several, to group by
        return any(isinstance(text, str) and text in names for text in np.ravel(entry))
    return isinstance(entry, str) and entry in names


# --- Refuse values that parse well, but that the kind of data cannot have.


def check_values(table: Table, kind: str) -> None:
    values = table.values
    stored = values.data if sparse.issparse(values) else values
    # A later step fills the gaps of a dense table.
    bad = ~np.isfinite(stored) if sparse.issparse(values) else np.isinf(stored)
    problem = "is {}. Fill it in, or remove its row or column"
    if not bad.any() and kind == "presence":
        bad, problem = (
            (stored != 0) & (stored != 1) & ~np.isnan(stored),
            "is {}, but presence and absence are 1 and 0",
        )
    if bad.any():
        if sparse.issparse(values):
            entries, first = values.tocoo(), int(bad.argmax())
            i, j = entries.row[first], entries.col[first]
        else:
            i, j = divmod(int(bad.argmax()), bad.shape[1])
        value = "empty or missing" if np.isnan(values[i, j]) else f"{values[i, j]:g}"
        columns = np.flatnonzero(bad.any(axis=0)).tolist() if bad.ndim == 2 else []
        others = some_of([table.columns.describe(other) for other in columns if other != j], 30)
        also = f" There are such values in {others} too." if others else ""
        raise InputError(f"{table.place(i, j)} {problem.format(value)}.{also}")
