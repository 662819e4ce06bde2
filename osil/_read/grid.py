"""Turn rows of cells, from a text file, a sheet or a data frame, into a Table."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from osil._errors import InputError
from osil._machine import ensure_room
from osil._read.cells import Numbers, is_descriptor, is_id_name, is_missing, resembles_number
from osil._read.delimited import Row
from osil._read.layout import HEADER_REMEDY, Layout, find_layout, is_comment, used_width
from osil._read.table import Axis, Options, Table, find, listed, matches
from osil._types import Floats

_HEAD_CELLS = 200_000


def parse_grid(rows: Iterator[Row], separator: str, options: Options, notes: list[str]) -> Table:
    head = list(islice(rows, 20))
    if not head:
        raise InputError("it is empty.")
    widest = max(len(row.cells) for row in head)
    whole = options.kind == "distances" and _is_ragged(head)
    head += rows if whole else islice(rows, min(180, _HEAD_CELLS // widest))
    layout = find_layout(head, options)
    if layout.skipped:
        notes.append(f"skipped {layout.skipped} line(s) above the table")
    if layout.names is None:
        notes.append("no header")
    return _Grid(layout, separator, options, notes).read(chain(layout.body, rows))


def _is_ragged(head: list[Row]) -> bool:
    """A lower triangle shows its width only in its last row."""
    return len(head) > 2 and len(head[-1].cells) == len(head[-2].cells) + 1


class _Grid:
    """Sorts the columns into numbers and text from the first rows, then reads them all."""

    def __init__(self, layout: Layout, separator: str, options: Options, notes: list[str]) -> None:
        self.options, self.notes, self.width = options, notes, layout.width
        self.header = layout.names
        self.names = layout.names or [str(j + 1) for j in range(layout.width)]
        self.named = {
            self.names.index(find(name, self.names))
            for name in options.named
            if matches(name, self.names)
        }
        self.row_names = {n.casefold() for n in options.named if not matches(n, self.names)}
        self.first = 0
        sample = [row.cells for row in self._checked(layout.body) if not self._is_set_aside(row)]
        if not sample:
            raise InputError("it has no rows of numbers.")
        self.first_line = 0 if layout.names else layout.body[0].line
        columns = list(zip(*sample, strict=True))
        self.first = next(j for j, cells in enumerate(columns) if any(map(str.strip, cells)))
        self.ids = self._id_columns(columns)
        worded = {j for j, cells in enumerate(columns) if _is_text(cells)}
        self.text = sorted(self.named | {*self.ids} | worded)
        self.numeric = sorted(set(range(self.width)) - set(self.text))
        cells = (cell for j in self.numeric for cell in columns[j])
        self.numbers = Numbers.detect(cells, separator, options.decimal)
        if self.numbers.decimal == ",":
            notes.append("decimal commas")

    def _id_columns(self, columns: list[tuple[str, ...]]) -> list[int]:
        """Columns that name the rows; the first of them supplies the names."""
        chosen, kind = self.options.id_column, self.options.kind
        if chosen is False:
            return []
        if isinstance(chosen, str) and (found := matches(chosen, self.names)):
            return found
        free = [j for j in range(self.width) if j not in self.named]
        # In a distance matrix the other columns are samples, whatever they are called.
        ids = [j for j in free[: 1 if kind == "distances" else None] if self._is_id(j, columns[j])]
        cells = [cell.strip() for cell in columns[self.first]]
        words = _mostly_words(cells)
        padded = any(len(cell) > 1 and cell[0] == "0" and cell.isdigit() for cell in cells)
        unnamed = self.header is not None and not self.names[self.first]
        if unnamed and not words and not all(cell.isdigit() for cell in cells if cell):
            raise InputError(
                f"the first column has no name, yet holds values such as '{cells[0]}'. Name it, or "
                "if it is data, set `id_column: false` (--id-column none)."
            )
        if unnamed and not words and len(set(cells)) < len(cells):
            raise InputError(
                "the first column has no name, and repeats. Name it, or if the commas are decimal "
                "marks, say so with `decimal` (--decimal)."
            )
        if self.first in free and (unnamed or padded or words):
            ids = [self.first, *(j for j in ids if j != self.first)]
        if not ids:  # words that never repeat
            ids = [j for j in free if _is_text(c := columns[j]) and len(set(c)) == len(c)][:1]

        # Repeating words give way to a named id, and a bare row number to a real name.
        def rank(j: int) -> tuple[bool, bool]:
            bare = not self.names[j] and not _mostly_words(columns[j])
            return bare, len(set(columns[j])) < len(columns[j]) / 1.5

        return sorted(ids, key=rank)

    def _is_id(self, j: int, cells: Sequence[str]) -> bool:
        """The name is not enough: a gene may be called ID, and a measurement "cells"."""
        if is_descriptor(self.names[j], self.options):
            return True
        if not is_id_name(self.names[j]):
            return False
        words = _mostly_words(cells)
        distinct = j == self.first or len(set(cells)) == len(cells)
        whole = all(cell.strip().isdigit() for cell in cells)
        return words or (whole and distinct) or self.options.kind == "series"

    def _is_set_aside(self, row: Row) -> bool:
        return row.cells[self.first].strip().casefold() in self.row_names

    def _checked(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Rows at the table's width, without comments."""
        for row in rows:
            length = len(row.cells)
            if is_comment(row) and (
                length < self.width or not any(map(resembles_number, row.filled[1:]))
            ):
                continue
            if length < self.width and self.options.kind == "distances":
                row = Row(row.line, row.cells + [""] * (self.width - length))
            elif length < self.width or used_width(row) > self.width:
                raise InputError(
                    f"line {row.line} has {length} cell(s) where the table has {self.width}. "
                    "Complete or remove it; quote names that hold the separator."
                )
            yield Row(row.line, row.cells[: self.width])

    def _refuse(self, line: int, j: int, cell: str) -> InputError:
        remedy = "Correct it, or leave the column out with `ignore` (--ignore)."
        if line == self.first_line:
            remedy = f"Correct it, or if this line is the header, say so with {HEADER_REMEDY}."
        elif any(Numbers(mark, grouped=True).read(cell) is not None for mark in ".,"):
            remedy = "If it has thousands marks, name the decimal mark with `decimal` (--decimal)."
        column = f"'{self.names[j]}'" if self.header else self.names[j]
        return InputError(f"line {line}, column {column}: '{cell[:40]}' is not a number. {remedy}")

    def _values(self, row: Row) -> Floats:
        cells = [row.cells[j] for j in self.numeric]
        if (values := self.numbers.read_quickly(cells)) is not None:
            return values
        read = [self.numbers.read(cell) for cell in cells]
        if None in read:
            raise self._refuse(row.line, self.numeric[read.index(None)], cells[read.index(None)])
        return np.array(read, float)

    def read(self, rows: Iterable[Row]) -> Table:
        values, lines, aside = [], [], {}
        text: dict[int, list[str]] = {j: [] for j in self.text}
        step = max(min(2**23 // self.width, 2**17), 1)
        for row in self._checked(rows):
            if self._is_set_aside(row):
                aside[row.cells[self.first].strip()] = [row.cells[j] for j in self.numeric]
                continue
            values.append(self._values(row))
            lines.append(row.line)
            for j, cells in text.items():
                cells.append(row.cells[j].strip())
            if len(lines) % step == 0:
                size = 2 * len(lines) * (8 * self.width + 200)
                ensure_room(size, f"the table up to line {row.line:,}", "Save it as sparse h5ad.")
        ignored = [j for j in text if j not in self.named and j not in self.ids[:1]]
        for j in set(ignored) - set(self.ids):
            if any(map(resembles_number, text[j])):
                line, cell = next((i, c) for i, c in zip(lines, text[j], strict=True) if c)
                raise self._refuse(line, j, cell)
        if self.ids:
            name = self.header and self.header[self.ids[0]]
            self.notes.append(f"row names from column {repr(name) if name else self.ids[0] + 1}")
        if ignored:
            self.notes.append(f"left out {listed(self.names[j] or str(j + 1) for j in ignored)}")
        return Table(
            np.array(values),
            Axis(text[self.ids[0]] if self.ids else None, {self.names[j]: text[j] for j in text}),
            Axis(self.header and [self.names[j] for j in self.numeric], aside),
            self.notes,
            lines=lines,
        )


def _mostly_words(cells: Sequence[str]) -> bool:
    words = sum(not is_missing(cell) and not resembles_number(cell) for cell in cells)
    return 2 * words >= len(cells)


def _is_text(cells: Sequence[str]) -> bool:
    return not any(map(resembles_number, cells)) and not all(map(is_missing, cells))
