"""A sample sheet: a second table, whose columns describe the samples. It is joined by name."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from osil._base.errors import InputError, blaming
from osil._read.annotations import text_table
from osil._read.lookup import find, listed, matches
from osil._read.options import Options
from osil._read.table import Table, as_text


class Sheet(NamedTuple):
    path: Path
    columns: dict[str, list[str]]
    key: str | None  # the column of names, if the user said

    def best_key(self, names: list[str] | None) -> tuple[str, int]:
        """The column that has most of these names, and how many it has."""
        wanted, keys = set(names or ()), [self.key] if self.key else self.columns
        shared = {key: len(wanted.intersection(self.columns[key])) for key in keys}
        return max(shared.items(), key=lambda pair: pair[1])


def read_sheet(options: Options) -> Sheet | None:
    if not options.samples:
        return None
    path, key = Path(options.samples["path"]), options.samples.get("id_column")
    with blaming(path):
        header, records = text_table(path, set(), options.encoding)
        columns = {x or "sample": [cells[j] for cells in records] for j, x in enumerate(header)}
        return Sheet(path, columns, key and find(key, columns))


def _first_words(table: Table) -> list[str]:
    return table.rows.names or (table.fields[0].cells if table.fields else [])


def for_the_data(options: Options, sheet: Sheet, table: Table) -> Options:
    """Without the names that only the sheet has, as it is joined after the roles are given."""
    in_data = [*table.rows.info, *table.worded_rows, *table.headings, *_first_words(table)]

    def kept(names: Iterable[str]) -> list[str]:
        return [x for x in names if not matches(x, [*sheet.columns]) or matches(x, in_data)]

    roles = {name: options.roles[name] for name in kept(options.roles)}
    return replace(
        options, annotations=kept(options.annotations), ignore=kept(options.ignore), roles=roles
    )


def side_of(sheet: Sheet, table: Table) -> str:
    """The samples are where the sheet's names are."""
    down = _first_words(table)
    across = sheet.best_key(table.columns.names)[1] > max(sheet.best_key(down)[1], 2)
    return "columns" if across else "rows"


def joined(table: Table, sheet: Sheet) -> Table:
    """The samples are the table's rows. A sheet may instead list their donors or libraries."""
    joinable, heads = {"": table.rows.names or []}, sheet.columns
    if not sheet.best_key(joinable[""])[1]:
        joinable |= {
            x: [*map(as_text, cells)] for x, cells in table.rows.info.items() if x in heads
        }
    by = max(joinable, key=lambda name: sheet.best_key(joinable[name])[1])
    names, (key, shared) = joinable[by], sheet.best_key(joinable[by])
    if not shared:
        ours = f"the samples' names ({listed(names, 2)})" if names else "names of the samples"
        raise InputError(f"{sheet.path.name} has no column with {ours}, by which to join it.")
    rows: dict[str, tuple[str, ...]] = {}
    records = zip(*sheet.columns.values(), strict=True)
    for name, cells in zip(sheet.columns[key], records, strict=True):
        if name and rows.setdefault(name, cells) != cells:
            raise InputError(f"{sheet.path.name} has '{name}' twice, with different values.")
    lacking = [name for name in dict.fromkeys(names) if name not in rows]
    if lacking:
        warnings.warn(f"{sheet.path.name} has no row for {listed(lacking)}.", stacklevel=2)
    for j, column in enumerate(sheet.columns):
        if column != key:
            taken = column in table.rows.info
            cells_of = [rows[name][j] if name in rows else "" for name in names]
            table.rows.info[f"{column} (sheet)" if taken else column] = cells_of
    table.notes.append(f"{sheet.path.name} joined by its column '{key}'")
    return table
