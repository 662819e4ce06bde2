"""PHYLIP distance matrices: square, lower or upper; wrapped or not; with any names."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from osil._base.errors import InputError
from osil._distances.matrix import ensure_matrix_fits
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import first_lines, read_lines

# The columns that row i of n holds. Those with a diagonal come first, as it can be checked.
SHAPES: dict[str, Callable[[int, int], range]] = {
    "square": lambda i, n: range(n),
    "lower triangle with its diagonal": lambda i, n: range(i + 1),
    "upper triangle with its diagonal": lambda i, n: range(i, n),
    "lower triangle": lambda i, n: range(i),
    "upper triangle": lambda i, n: range(i + 1, n),
}


def fits(source: Source) -> bool:
    """A count on a line of its own could also be a title, or the top of a single column."""
    head = [line.split() for line in first_lines(source, 6) if line.strip()]
    if len(head) < 4 or len(head[0]) != 1 or not head[0][0].isdecimal() or int(head[0][0]) < 3:
        return False
    if all(len(tokens) == 1 and _is_number(tokens[0]) for tokens in head):
        return False
    return source.options.kind == "distances" or _parsed(source, []) is not None


def read(source: Source) -> Table:
    table = _parsed(source, [])
    if table:
        return table
    raise InputError(
        f"its first line declares {''.join(first_lines(source, 3)).split()[0]} samples, as in a "
        "PHYLIP matrix, but the rest is no square or triangle of that size. Is it cut short?"
    )


def _parsed(source: Source, notes: list[str]) -> Table | None:
    count, *lines = (line for line in read_lines(source, notes) if line.strip())
    n = int(count)
    if n > len(lines):
        return None
    ensure_matrix_fits(n)
    fallback = None
    for spelling in _spellings(lines):
        for shape, columns_of in SHAPES.items():
            matrix_and_names = _matrix([*map(spelling, lines)], n, columns_of)
            if matrix_and_names:
                said = [*notes, f"PHYLIP, {shape}"]
                table = Table(
                    matrix_and_names[0],
                    Axis(matrix_and_names[1]),
                    Axis(),
                    said,
                    "rows",
                    kind="distances",
                )
                if not matrix_and_names[0].diagonal().any():
                    return table
                fallback = fallback or table  # whose diagonal is then refused by name
    return fallback


def _spellings(lines: list[str]) -> list[Callable[[str], str]]:
    """Strict PHYLIP gives a name ten characters, and may leave no gap after it."""

    def strict(line: str) -> str:
        return (
            line if line[0].isspace() or _is_number(line.split()[0]) else f"{line[:10]} {line[10:]}"
        )

    glued = any(re.match(r"[^\t]{9}\S\d\.\d+(\s|$)", line) for line in lines)
    relaxed: list[Callable[[str], str]] = [str, lambda line: re.sub("[,;]", " ", line)]
    return [strict, *relaxed] if glued else relaxed


def _matrix(
    lines: list[str], n: int, columns_of: Callable[[int, int], range]
) -> tuple[np.ndarray, list[str] | None] | None:
    D, names, at = np.zeros((n, n)), [], 0
    for i in range(n):
        if at == len(lines):
            return None
        columns, tokens, at = columns_of(i, n), lines[at].split(), at + 1
        indented = lines[at - 1][0].isspace()
        while len(lines) - at > n - 1 - i:  # there are lines to spare, so this row may go on
            goes_on = lines[at][0].isspace() and not indented
            if not goes_on and sum(1 for _ in _numbers_at_end(tokens[1:])) >= len(columns):
                break
            tokens, at = tokens + lines[at].split(), at + 1
        name, cells = tokens[: len(tokens) - len(columns)], tokens[len(tokens) - len(columns) :]
        # A name may end in a number, as "Moth 12" does, but not in distances.
        surplus = [*_numbers_at_end(name[1:])]
        if len(tokens) < len(columns) or surplus[1:] or not all(map(str.isdigit, surplus)):
            return None
        try:
            D[i, columns] = values = np.array(cells, float)
        except ValueError:
            return None
        if len(columns_of(0, n)) + len(columns_of(n - 1, n)) < 2 * n:
            D[columns, i] = values
        names.append(" ".join(name).strip("\"'"))
    if at < len(lines) or (any(names) and not all(names)):
        return None
    return D, names if all(names) else None


def _numbers_at_end(tokens: list[str]) -> Iterator[str]:
    for token in reversed(tokens):
        if not _is_number(token):
            return
        yield token


def _is_number(token: str) -> bool:
    try:
        float(token)
    except ValueError:
        return False
    return "_" not in token
