"""The first of the roles: which columns name or number the rows, and which of them is used."""

from dataclasses import replace

from osil._base.errors import InputError
from osil._meaning import patterns
from osil._read import vocabulary
from osil._read.decisions import Decision, Role
from osil._read.lookup import find, matches
from osil._read.options import Options
from osil._read.schema import as_field, column_key
from osil._read.table import Field, Table, as_text
from osil._read.text.numbers import mostly_words

_HEAD = 200  # rows that decide
_SHARED = 4  # rows to a word


def name_rows(table: Table, options: Options, guessed: bool) -> tuple[Table, list[Field]]:
    """The table with its rows' names, and the other columns that are not numeric data."""
    if isinstance(options.id_column, str) and not matches(options.id_column, options.ignore):
        names = table.rows.info[find(options.id_column, table.rows.info)]
        table.rows.names = [*map(as_text, names)]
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
    words = mostly_words(field.cells[:_HEAD]) or options.kind == "series"
    return _is_descriptor(field.name, options) or (vocabulary.is_id_name(field.name) and words)


def is_serial(field: Field) -> bool:
    """Such as a station's 10130MN among 1012055: a letter in it is no slip."""
    named = vocabulary.SERIAL.fullmatch(field.name)
    return bool(named) and _never_repeats(field) and all(map(str.isalnum, field.cells[:_HEAD]))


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
        kept = matches(names[j], options.with_role(Role.MEASUREMENT))
        if not kept and (named or counting or _is_descriptor(names[j], options)):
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
    some = field.cells[:: len(field.cells) // 2000 + 1]
    named = field.name and not vocabulary.is_id_name(field.name)
    return bool(named) and field.is_category and len(set(some)) <= len(some) / _SHARED


def _best(table: Table, options: Options) -> Field | None:
    fields = [field for field in table.fields if not _sorts_rows(field, options)]
    if not fields:
        return None
    numbers = () if table.columns.places is None else table.columns.places[:1]
    first, ids = fields[0], []
    if first is table.fields[0] and all(first.place < place for place in numbers):
        head = first.cells[:_HEAD]
        padded = any(len(cell) > 1 and cell.isdigit() and cell[0] == "0" for cell in head)
        unnamed = (
            first.type in ("words", "text") and not first.name and table.columns.names is not None
        )
        if unnamed and not mostly_words(head):
            _check_row_numbers(head)
        if unnamed or padded or mostly_words(head):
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
        head = field.cells[:_HEAD]
        return not field.name and not mostly_words(head), len(set(head)) < len(head) / 1.5

    counting = (field for field in fields if field.type == "number")
    return min(ids, key=rank) if ids else next(counting, None)


def _is_named_number(field: Field) -> bool:
    return vocabulary.is_id_name(field.name) and all(map(str.isdigit, field.cells[:_HEAD]))


def _never_repeats(field: Field) -> bool:
    head = field.cells[:_HEAD]
    return len(set(head)) == len(head)


def _check_row_numbers(cells: list[str]) -> None:
    if not all(cell.isdigit() for cell in cells if cell):
        raise InputError(
            f"the first column has no name, yet holds values such as '{cells[0]}'. Name it, or "
            "if it is data, set `id_column: false` (--id-column none)."
        )
    if len(set(cells)) < len(cells):
        raise InputError(
            "the first column has no name, and repeats. Name it, or if the commas are decimal "
            "marks, say so with `decimal` (--decimal)."
        )
