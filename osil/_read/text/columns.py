"""Give a type to each column of a table of text: numbers, or words."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np

from osil._core.errors import InputError
from osil._core.machine import ensure_room
from osil._core.types import Floats
from osil._read.decisions import Slip, Step, matches, not_numbers
from osil._read.options import Options
from osil._read.table import Axis, Field, Table, some_cells
from osil._read.text.baskets import are_baskets, basket_table
from osil._read.text.header import Layout, are_units, find_layout
from osil._read.text.lines import Body, Plan, Row
from osil._read.text.numbers import (
    Numbers,
    is_date,
    is_gap,
    is_missing,
    mostly_words,
    resembles_number,
)
from osil._read.vocabulary import calendar, is_code_name

_HEAD_CELLS = 200_000  # at most, in the first rows
_MOST_LEVELS = 20  # of a column in which numbers and words are alike levels
_AS_BASKETS = "If each line is a basket that lists its items, give --kind presence."


def untyped_table(
    rows: Callable[[], Iterator[Row]],
    separator: str | None,
    options: Options,
    notes: list[str],
    in_bulk: Callable[[Plan], Body | None] = lambda _: None,
) -> Table:
    """`rows` starts from the top each time. `in_bulk` is a quicker way, which may decline."""
    head = _head(rows())
    may_list = options.kind != "distances" and are_baskets(head, options.kind == "presence")
    if may_list or options.items:
        return basket_table(rows(), options, notes)
    layout = find_layout(head, options)
    if separator == "," and layout.lacks_a_name:
        _check_commas(layout)
    if layout.skipped:
        notes.append(f"skipped {layout.skipped} line(s) above the table")
    if layout.names is None:
        notes.append("no header")
    columns = _Columns(layout, separator, options)
    while True:
        try:
            below = (row for row in rows() if row.line >= layout.body[0].line)
            return columns.table(in_bulk(columns.plan()) or columns.read(below), notes)
        except _LateWords as late:
            columns.worded |= late.args[0]


def _check_commas(layout: Layout) -> None:
    """R leaves out the heading of its rows' names, but those never repeat."""
    starts = [row.cells[0].strip() for row in layout.body]
    if all(x.lstrip("-").isdigit() for x in starts) and len({*starts}) < len(starts):
        remedy = "give --decimal ," if layout.width == 2 else "save it with semicolons"
        raise InputError(
            "the first column has no name, and repeats. Name it; or if the commas are decimal "
            f"marks, {remedy} instead."
        )


def declared_table(
    header: Row,
    rows: Iterator[Row],
    leading: int,
    options: Options,
    notes: list[str],
    named_by: int = 0,
) -> Table:
    """For a format that says where its header is, and how many columns come before the numbers."""
    names, head = [cell.strip() for cell in header.cells[: header.used_width]], _head(rows)
    columns = _Columns(Layout(names, head, len(names), 0), None, options, leading)
    table = columns.table(columns.read(chain(head, rows)), notes)
    table.rows.names = table.fields[named_by].cells
    table.rows.info = {field.name: field.cells for field in table.fields}
    others = [str(field) for field in table.fields if field.place != named_by + 1]
    if others:
        notes.append(
            f"left out as annotation: column{'s' if others[1:] else ''} {', '.join(others)}"
        )
    table.fields = []
    return table


def _head(rows: Iterator[Row]) -> list[Row]:
    head = list(islice(rows, 20))
    if not head:
        raise InputError("it is empty.")
    # A lower triangle shows its width only in its last row.
    lengths = [len(row.cells) for row in head[-3:]]
    if head[2:] and lengths == [*range(lengths[0], lengths[0] + 3)]:
        return [*head, *rows]
    return [*head, *islice(rows, min(180, _HEAD_CELLS // max(len(row.cells) for row in head)))]


def _is_word(cell: str) -> bool:
    return len(cell.strip()) > 1 and not is_gap(cell) and not resembles_number(cell)


def _are_levels(counts: Counter[str], numbers: Numbers) -> bool:
    """Such as "< 100 DM", "1. Yes", or "f" and "r" beside "4": few texts, mostly no numbers."""
    repeated = (cell for cell, count in counts.items() if count > 1)
    texts = [x for x in repeated if x.startswith(tuple("<>≤≥")) or numbers.read(x, 0) is None]
    return len(counts) <= _MOST_LEVELS and 1 < len(texts) >= len(counts) / 2


class _LateWords(Exception):
    """These columns began with numbers or gaps. They are read again, and judged as a whole."""


class _Columns:
    """The first rows suggest the types. What the user has named is kept as it is written."""

    def __init__(
        self, layout: Layout, separator: str | None, options: Options, leading: int | None = None
    ) -> None:
        self.options, self.layout, self.width = options, layout, layout.width
        self.names, self.declared = layout.names or [""] * layout.width, leading is not None
        called = layout.names or [str(j + 1) for j in range(self.width)]
        named = {j for name in options.named for j in matches(name, called)}
        self.names = [called[j] if j in named else name for j, name in enumerate(self.names)]
        rows = [name for name in options.named if not matches(name, called)]
        self.listed_rows = {name.casefold() for name in rows}
        self.row_names = {name.casefold() for name in rows if name not in options.roles}
        head = list(self._checked(layout.body))
        filled = (j for j in range(self.width) if any(row.cells[j].strip() for row in head))
        self.first = next(filled, 0)
        sample = [row.cells for row in head if not self._is_worded(row)]
        if not sample:
            raise InputError("it has no rows of numbers.")
        cells = list(zip(*sample, strict=True))
        if leading is None:
            self.worded = named | {
                j for j, column in enumerate(cells) if self._are_words(j, column)
            }
        else:
            self.worded = set(range(leading))
        self.numbers = Numbers.detect([cells[j] for j in self.numeric], separator, options.decimal)
        self.numbers.codes = options.codes
        dates = any(is_date(cell.strip()) for cell in (*sample[0][:9], *self.names[-1:]))
        self.numbers.dated = dates or bool({"date", "year"} & set(map(calendar, self.names[:9])))
        unsure = [j for j in self.numeric if self.numbers.read_quickly(cells[j]) is None]
        if len(unsure) == len(self.numeric) and not all(mostly_words(cells[j]) for j in unsure):
            for row in (row for row in head if not self._is_worded(row)):
                self._check_not_words(row)
        if leading is None:
            self.worded |= {j for j in unsure if None in map(self.numbers.read, cells[j])}
        self.worded_rows = [row for row in head if self._is_worded(row)]

    @property
    def numeric(self) -> list[int]:
        return [j for j in range(self.width) if j not in self.worded]

    def _are_words(self, j: int, cells: Sequence[str]) -> bool:
        leads = j == self.first and self.options.id_column is not False
        if leads or is_code_name(self.names[j]):
            texts = [cell.strip() for cell in cells]
            # 007 and a very long number would not survive as numbers.
            if any(x.isdigit() and (len(x) > 15 or (x[0] == "0" and x[1:])) for x in texts):
                return True
            if leads and (mostly_words(texts) or (self.layout.names and not self.names[j])):
                return True
        if self.layout.is_triangle and {x.strip() for x in cells} <= {"", "-"}:
            return False  # the last of a triangle
        has_numbers = any(resembles_number(x) or x.strip() in self.options.codes for x in cells)
        return not has_numbers and not all(map(is_gap, cells))

    def _is_worded(self, row: Row) -> bool:
        name = row.cells[self.first].strip().casefold()
        named = name in self.row_names or (name in self.listed_rows and mostly_words(row.cells))
        return named or row.line in self.layout.worded

    def _checked(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Rows at the table's width, without comments."""
        for row in rows:
            length = len(row.cells)
            if row.is_comment and (
                length < self.width or not any(map(resembles_number, row.filled[1:]))
            ):
                continue
            if length < self.width and (self.layout.is_triangle or row.line in self.layout.worded):
                row = Row(row.line, row.cells + [""] * (self.width - length))
            elif length < self.width or row.used_width > self.width:
                raise self._misfit(row)
            yield Row(row.line, row.cells[: self.width])

    def _misfit(self, row: Row) -> InputError:
        lengths = [len(x.cells) for x in self.layout.body if not x.is_comment]
        if len({*lengths}) <= 2 or lengths.count(self.width) >= 0.8 * len(lengths):
            return InputError(
                f"line {row.line} has {len(row.cells)} cell(s) where the table has {self.width}. "
                "Complete or remove it; quote names that hold the separator."
            )
        may_list = are_baskets(self.layout.body, is_asked=True)
        return InputError(
            f"its lines have from {min(lengths)} to {max(lengths)} cells, so it is no table. "
            + (_AS_BASKETS if may_list else "Mark each gap, and quote text that has the separator.")
        )

    def _check_not_words(self, row: Row) -> None:
        numeric = self.numeric
        if numeric[2:] and all(_is_word(row.cells[j]) for j in numeric):
            name = row.cells[self.first].strip()[:40]
            remedy = f", or give --ignore {shlex.quote(name)}" if self.first in self.worded else ""
            raise InputError(
                f"line {row.line}: row '{name}' holds words where the others hold numbers. "
                f"Remove it{remedy}."
            )

    def _slip(self, line: int, j: int, words: list[str]) -> Slip:
        remedy, cell = None, words[0]
        if self.layout.names is None and line == self.layout.body[0].line:
            remedy = "If this line is the header, give --header."
            remedy = remedy if self.options.header is None else None
        elif not self.options.decimal:
            marks = [x for x in ".," if Numbers(x, grouped=True).read(cell) is not None]
            remedy = f"If it has thousands marks, give --decimal {marks[0]} too." if marks else None
        label = f"'{self.names[j]}'" if self.layout.names else str(j + 1)
        return Slip(self.names[j] or str(j + 1), label, line, words, remedy)

    def _values(self, row: Row, numeric: list[int], slips: dict[int, Slip]) -> Floats:
        cells = [row.cells[j] for j in numeric]
        values = self.numbers.read_quickly(cells)
        if values is not None:
            return values
        read = [self.numbers.read(cell) for cell in cells]
        for j in (j for j, value in zip(numeric, read, strict=True) if value is None):
            if j not in slips:
                self._check_not_words(row)
                slips[j] = self._slip(row.line, j, [row.cells[j].strip()])
        return np.array(read, float)

    def plan(self) -> Plan:
        first = next(row for row in self._checked(self.layout.body) if not self._is_worded(row))
        return Plan(first.line, self.width, sorted(self.worded), self.numbers, self.row_names)

    def read(self, rows: Iterable[Row]) -> Body:
        values, lines, numeric, self.worded_rows = [], [], self.numeric, []
        self.numbers.met.clear()
        words: dict[int, list[str]] = {j: [] for j in sorted(self.worded)}
        slips: dict[int, Slip] = {}
        step = max(min(2**23 // self.width, 2**17), 1)
        for row in self._checked(rows):
            if self._is_worded(row):
                self.worded_rows.append(row)
                continue
            values.append(self._values(row, numeric, slips))
            lines.append(row.line)
            for j, cells in words.items():
                cells.append(row.cells[j].strip())
            if len(lines) % step == 0:
                size = 2 * len(lines) * (8 * self.width + 200)
                ensure_room(size, f"the table up to line {row.line:,}", "Save it as sparse h5ad.")
        if slips and self.declared:
            raise not_numbers([slips[j] for j in sorted(slips)])
        if slips:
            raise _LateWords({*slips})
        return Body(np.array(values), words, np.array(lines))

    def _fault(self, j: int, body: Body) -> Slip | None:
        """Words with a few numbers among them are words. Otherwise the words are slips."""
        cells = body.words[j]
        counts = Counter(x for x in some_cells(cells, 20_000) if not is_gap(x))
        numbers = sum(count for cell, count in counts.items() if resembles_number(cell))
        least = counts.total() * (0.5 if self.options.of_words else 0.2)
        if numbers <= least or _are_levels(counts, self.numbers):
            return None
        words = [cell for cell in dict.fromkeys(cells) if self.numbers.read(cell, 0) is None]
        return self._slip(int(body.lines[cells.index(words[0])]), j, words) if words else None

    def table(self, body: Body, notes: list[str]) -> Table:
        self.numbers.check_thousands(body.values)
        if self.numbers.decimal == ",":
            notes.append("decimal commas")
        if self.numbers.met_groups:
            notes.append("thousands marks removed")
        for done, count in (+self.numbers.met).items():
            said = f"Values {done.replace(' read as', ' were read as')} ({count:,} of them)."
            notes.append(Step(f"{count:,} value(s) {done}", said))
        fields = []
        for j, cells in body.words.items():
            dated = all(is_date(x) or is_missing(x) for x in some_cells([*filter(None, cells)]))
            fault = partial(self._fault, j, body)
            fields.append(
                Field(
                    self.names[j],
                    j + 1,
                    cells,
                    "date" if dated else "words",
                    None,
                    fault,
                    body.codes.get(j),
                )
            )
        numeric, worded = self.numeric, {}
        for row in self.worded_rows:
            is_named = self.first in self.worded or not are_units(row)
            name = row.cells[self.first].strip() if is_named else ""
            worded[name or ", ".join(row.filled)[:60]] = [row.cells[j] for j in numeric]
        names = self.layout.names and [self.names[j] for j in numeric]
        rows, columns = Axis(places=body.lines), Axis(names, places=np.array(numeric, int) + 1)
        return Table(body.values, rows, columns, notes, fields=fields, worded_rows=worded)
