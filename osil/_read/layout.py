"""Find where a table starts, how wide it is, and whether it has a header."""

import re
from collections import Counter
from statistics import median
from typing import NamedTuple

import numpy as np

from osil._errors import InputError
from osil._read.cells import Numbers, is_descriptor, is_id_name, is_missing, resembles_number
from osil._read.delimited import Row
from osil._read.table import Options, matches

HEADER_REMEDY = "`header: true` or `false` (--header, --no-header)"


class Layout(NamedTuple):
    names: list[str] | None  # R's short header gets an empty first name
    body: list[Row]
    width: int
    skipped: int


def is_comment(row: Row) -> bool:
    return row.filled[0].startswith("#") and not is_missing(row.filled[0])


def used_width(row: Row) -> int:
    return next(j for j in range(len(row.cells), 0, -1) if row.cells[j - 1].strip())


def _count_values(row: Row) -> int:
    return sum(is_missing(cell) or resembles_number(cell) for cell in row.filled)


def find_layout(head: list[Row], options: Options) -> Layout:
    """`head` is the first rows of the file."""
    plain = [row for row in head if not is_comment(row)] or head
    typical = plain[len(plain) // 2 :][:20]
    lengths = Counter(len(row.cells) for row in typical)
    triangular = options.kind == "distances"
    length = max(lengths) if triangular else lengths.most_common(1)[0][0]
    enough = 1 if triangular else max(median(map(_count_values, typical)) / 2, 1)

    def is_data(row: Row) -> bool:
        values = _count_values(row)
        if is_comment(row):  # or a sample whose name starts with #
            whole = len(row.cells) == length and row.filled[0] != "#"
            return whole and values >= max(2 * enough, 1)
        return values >= enough or values == len(row.filled)

    start = next((i for i, row in enumerate(head) if is_data(row)), None)
    if start is None:
        raise InputError("it holds no numbers.")
    if triangular and _is_phylip(head):
        return Layout(None, head[1:], max(map(used_width, head)), 1)
    header = _header_above(head[:start], length, triangular)
    if header is not None and options.header is False:
        start, header = head.index(header), None
    elif header is None and options.header is not False:
        is_header = options.header or _is_header(head[start], head[start + 1 :], options)
        header = head[start] if is_header else None
    body = head[start:] if header is None else head[head.index(header) + 1 :]
    full = [row for row in body if triangular or len(row.cells) == length]
    width = max(map(used_width, full), default=length)
    if header is None:
        return Layout(None, body, width, start)
    names = [cell.strip() for cell in header.cells]
    if is_comment(header) and header in head[:start]:
        if names[0] == "#" and len(names) > length:
            names = names[1:]
        elif names[0] != "#":
            names[0] = names[0].lstrip("# ")
    elif len(names) == length - 1 and used_width(header) == width - 1:  # as R writes it
        names = ["", *names]
    if len(names) < width:
        raise InputError(f"line {header.line} has {len(names)} names for {width} columns.")
    while len(names) > width and not names[-1]:
        names.pop()
    return Layout(names, body, len(names), head.index(header))


def _is_phylip(head: list[Row]) -> bool:
    """A line with the number of samples, then rows that start with a name."""
    count = "".join(head[0].filled)
    return len(head[0].filled) == 1 and count.isdigit() and not resembles_number(head[-1].cells[0])


def _header_above(rows: list[Row], length: int, triangular: bool) -> Row | None:
    """The header among the rows of text above the numbers; the others are titles and comments."""
    wide = [row for row in rows if not is_comment(row) and 2 * len(row.filled) > length - 2]
    fitting = [row for row in wide if used_width(row) <= length and len(row.cells) >= length - 1]
    if candidates := fitting or wide:
        most = max(len(row.filled) for row in candidates)
        best = [row for row in candidates if len(row.filled) == most]
        return best[0] if most >= max(length, 2) or (triangular and most > 2) else best[-1]
    if rows and is_comment(last := rows[-1]):  # as numpy.savetxt writes it
        fits = len([cell for cell in last.filled if cell != "#"]) == length
        return last if fits else None
    padded = [row for row in rows if len(row.filled) > 1 and len(row.cells) == length]
    return padded[-1] if padded else None


def _is_header(first: Row, rest: list[Row], options: Options) -> bool:
    """Whether a row that is mostly numbers is a header all the same."""
    corner, cells = first.cells[0].strip(), [cell.strip() for cell in first.cells]
    if is_id_name(corner) or is_descriptor(corner, options):
        return True
    if any(matches(name, cells) for name in options.named):
        return True
    if options.kind == "distances":  # the shape decides the other cases, later
        return not corner and len(cells) > 1
    own = _numbers(first)
    others = [values for row in rest[:20] if len(values := _numbers(row)) >= len(own)]
    if not others or not len(own):
        return False
    starts = [row.cells[0].strip() for row in rest[:20]]
    if not corner and all(starts) and not any(map(resembles_number, starts)):
        return True
    fractions = np.mean([(values % 1 != 0).mean() for values in others]) > 0.5
    counting = own[0] in (0, 1) and (np.diff(own) == 1).all()
    if counting and len(own) >= (2 if fractions or not corner else 5):
        return True
    rising = (np.diff(own) > 0).all() and np.mean([(np.diff(v) > 0).all() for v in others]) < 0.5
    rounder = fractions and (own % 1 == 0).all()
    # As "Depth" above s1, s2, s3.
    odd_name = corner.replace(" ", "").isalpha() and all(
        re.search(r"[a-zA-Z].*\d", s) for s in starts
    )
    doubts = (
        odd_name,
        counting and (len(own) >= 3 or rounder),
        rounder and len(own) >= 3,
        rising and len(own) >= 7,
    )
    if any(doubts):
        raise InputError(f"line {first.line} may be names or data. Say which with {HEADER_REMEDY}.")
    return False


def _numbers(row: Row) -> np.ndarray:
    values = np.array([Numbers().read(cell.replace(",", ".")) for cell in row.cells], float)
    return values[np.isfinite(values)]
