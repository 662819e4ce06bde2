"""Find where a table starts, how wide it is, and whether it has a header."""

import re
from collections import Counter
from itertools import compress, takewhile
from statistics import median
from typing import NamedTuple

import numpy as np

from osil._core.errors import InputError
from osil._read.decisions import matches
from osil._read.options import Options
from osil._read.text.lines import Row
from osil._read.text.numbers import Numbers, is_missing, mostly_words, resembles_number
from osil._read.vocabulary import GENE_PLACE, TIME, UNIT, is_id_name


class Layout(NamedTuple):
    names: list[str] | None  # R's short header gets an empty first name
    body: list[Row]
    width: int
    skipped: int
    worded: frozenset[int] = frozenset()  # lines between the header and the numbers, such as units
    is_triangle: bool = False  # so short rows are in order
    lacks_a_name: bool = False  # as R's header does


def _count_values(row: Row) -> int:
    return sum(is_missing(cell) or resembles_number(cell) for cell in row.filled)


def find_layout(head: list[Row], options: Options) -> Layout:
    """`head` is the first rows of the file."""
    plain = [row for row in head if not row.is_comment] or head
    typical = plain[len(plain) // 2 :][:20]
    lengths = Counter(len(row.cells) for row in typical)
    triangular = options.kind == "distances" or _is_triangle(plain)
    length = max(lengths) if triangular else lengths.most_common(1)[0][0]
    enough = 1 if triangular else max(median(map(_count_values, typical)) / 2, 1)

    def is_data(row: Row) -> bool:
        values = _count_values(row)
        if row.is_comment:  # or a sample whose name starts with #
            whole = len(row.cells) == length and row.filled[0] != "#"
            return whole and values >= max(2 * enough, 1)
        return values >= enough or values == len(row.filled)

    start = next((i for i, row in enumerate(head) if is_data(row)), None)
    of_words = options.of_words or not (triangular or any(map(_count_numbers, typical)))
    if of_words:  # a row of words may be a sample, so only the first full one is a header
        wide = (
            i for i, row in enumerate(head) if len(row.cells) >= length - 1 <= 2 * len(row.filled)
        )
        top = next((i for i in wide if not head[i].is_comment), 0)
        worded = all(is_missing(cell) or not resembles_number(cell) for cell in head[top].cells)
        worded &= not _recurs(head[top], head[top + 1 :])
        start = top + worded if top + 1 < len(head) else None
        while (
            start
            and start + 1 < len(head)
            and (are_units(head[start]) or (start < top + 4 and _is_further_header(head[start:])))
        ):
            start += 1
    if start is None:
        raise InputError("it holds no numbers.")
    if all(resembles_number(row.cells[0]) for row in typical) and not of_words:
        # Above a column of numbers, one word may be a slip, but several are headings.
        headings = [*takewhile(lambda row: mostly_words(row.cells[:1]), head[start:])]
        start += len(headings) if headings[1:] else 0
    header = _header_above(head[:start], length, triangular)
    if header is not None and options.header is False:
        start, header = head.index(header), None
    elif header is None and options.header is not False:
        is_header = options.header or _is_header(head[start:], options, triangular)
        header = head[start] if is_header else None
    body = head[start:] if header is None else head[head.index(header) + 1 :]
    full = [row for row in body if triangular or len(row.cells) == length]
    width = max((row.used_width for row in full), default=length)
    if header is None:
        return Layout(None, body, width, start, is_triangle=triangular)
    names = [cell.strip() for cell in header.cells]
    is_short = False
    if header.is_comment and header in head[:start]:
        if names[0] == "#" and len(names) > length:
            names = names[1:]
        elif names[0] != "#":
            names[0] = names[0].lstrip("# ")
    elif len(names) == length - 1 and header.used_width == width - 1:  # as R writes it
        names, is_short = ["", *names], True
    if len(names) < width:
        raise InputError(f"line {header.line} has {len(names)} names for {width} columns.")
    while len(names) > width and not names[-1]:
        names.pop()
    if not body:
        raise InputError("it has no rows of numbers.")
    between = head[head.index(header) + 1 : start]
    if header is head[start] and not of_words:  # of numbers, which rows of words may follow too
        between = [*takewhile(lambda row: not is_data(row) and len(row.filled) == length, body)]
    worded_lines = frozenset(
        row.line
        for row in between
        if not row.is_comment and (are_units(row) or not (triangular or _is_sample(row, typical)))
    )
    return Layout(names, body, len(names), head.index(header), worded_lines, triangular, is_short)


def _recurs(row: Row, below: list[Row]) -> bool:
    """A row of answers has words that its columns have again, and a header does not."""
    again = [any(x.cells[j : j + 1] == [cell] for x in below) for j, cell in enumerate(row.cells)]
    return sum(again) > max(0.8 * len(again), 1) and len({*row.filled}) < len(row.filled)


def _count_numbers(row: Row) -> int:
    return sum(map(resembles_number, row.filled))


def _is_triangle(rows: list[Row]) -> bool:
    """Each of the last rows has one number more than the row before it, or each has one fewer."""
    steps = np.diff([*map(_count_numbers, rows[max(len(rows) - 8, 1) :])])
    return len(steps) > 2 and {*steps.tolist()} in ({1}, {-1})


def _is_sample(row: Row, others: list[Row]) -> bool:
    """It has some numbers and no word in place of one; or else the words of other samples."""
    pairs = [(j, cell) for j, cell in enumerate(row.cells) if not is_missing(cell)]
    below = [[other.cells[j] for other in others if other.cells[j:]] for j, _ in pairs]
    of_numbers = [any(map(resembles_number, cells)) for cells in below]
    fitting = [resembles_number(cell) for _, cell in compress(pairs, of_numbers)]
    shared = sum(cell in cells for (_, cell), cells in zip(pairs, below, strict=True))
    return (any(fitting) and all(fitting)) or (row not in others and 2 * shared > len(pairs) > 2)


def are_units(row: Row) -> bool:
    return 2 * sum(bool(UNIT.fullmatch(cell)) for cell in row.filled) > len(row.filled)


def _is_further_header(rows: list[Row]) -> bool:
    """As a survey's questions: in columns of numbers or of repeated answers, it has neither."""
    later, strange = [row.cells for row in rows[3:] if len(row.cells) == len(rows[0].cells)], []
    for cell, *others in zip(rows[0].cells, *later, strict=True) if len(later) > 5 else ():
        if 2 * len(set(others)) <= len(others) or not mostly_words(others):
            strange.append(mostly_words([cell]) and cell not in others)
    return len(strange) > 1 and sum(strange) > 0.8 * len(strange)


def _header_above(rows: list[Row], length: int, triangular: bool) -> Row | None:
    """The header among the rows of text above the numbers; the others are titles and comments."""
    wide = [row for row in rows if not row.is_comment and 2 * len(row.filled) > length - 2]
    wide = wide[:1] + [row for row in wide[1:] if not are_units(row)]
    fitting = [row for row in wide if row.used_width <= length and len(row.cells) >= length - 1]
    candidates = fitting or wide
    if candidates:
        most = max(len(row.filled) for row in candidates)
        best = [row for row in candidates if len(row.filled) == most]
        best = [row for row in best if len(set(row.filled)) == most] or best  # names do not repeat
        return best[0] if most >= max(length, 2) or (triangular and most > 2) else best[-1]
    if rows and rows[-1].is_comment:  # as numpy.savetxt writes it
        fits = len([cell for cell in rows[-1].filled if cell != "#"]) == length
        return rows[-1] if fits else None
    padded = [row for row in rows if len(row.filled) > 1 and len(row.cells) == length]
    return padded[-1] if padded else None


def _is_header(rows: list[Row], options: Options, triangular: bool) -> bool:
    """Whether the first row, which is mostly numbers, is a header all the same."""
    first, *rest = rows
    corner, cells = first.cells[0].strip(), [cell.strip() for cell in first.cells]
    if is_id_name(corner) or TIME.fullmatch(corner) or GENE_PLACE.fullmatch(corner):
        return True
    if any(matches(name, cells) for name in options.named):
        return True
    if (
        triangular or _is_symmetric(rows) or _is_symmetric(rest)
    ):  # the shape decides the other cases, later
        return not corner and len(cells) > 1
    top = _numbers(first)
    others = [values for row in rest[:20] if len(values := _numbers(row)) >= len(top)]
    if not others or not len(top):
        return False
    starts = [row.cells[0].strip() for row in rest[:20]]
    if not corner and all(starts) and not any(map(resembles_number, starts)):
        return True
    fractions = np.mean([(values % 1 != 0).mean() for values in others]) > 0.5
    counting = top[0] in (0, 1) and (np.diff(top) == 1).all()
    if counting and len(top) >= (2 if fractions or not corner else 5):
        return True
    years = top[top >= 1700]
    if len(years) >= 5 and years.max() < 2300 and (np.diff(years) == 1).all():
        return True
    rising = (np.diff(top) > 0).all() and np.mean([(np.diff(v) > 0).all() for v in others]) < 0.5
    rounder = fractions and (top % 1 == 0).all()
    # As "Depth" above s1, s2, s3.
    odd_name = corner.replace(" ", "").isalpha() and all(
        re.search(r"[a-zA-Z].*\d", s) for s in starts
    )
    doubts = (
        odd_name,
        counting and (len(top) >= 3 or rounder),
        rounder and len(top) >= 3,
        rising and len(top) >= 7,
    )
    if any(doubts):
        raise InputError(f"line {first.line} may be names or data. Give --header or --no-header.")
    return False


def _is_symmetric(rows: list[Row]) -> bool:
    """In its corner, with zeros on the diagonal; names may come first."""
    size = min(len(rows), 5)
    for skipped in (0, 1) if size > 2 else ():
        block = [_numbers(Row(0, row.cells[skipped : skipped + size])) for row in rows[:size]]
        corner = np.array(block if all(len(line) == size for line in block) else [[0]])
        if corner.any() and (corner == corner.T).all() and not corner.diagonal().any():
            return True
    return False


def _numbers(row: Row) -> np.ndarray:
    values = np.array([Numbers().read(cell.replace(",", ".")) for cell in row.cells], float)
    return values[np.isfinite(values)]
