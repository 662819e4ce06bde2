"""Distance matrices: PHYLIP, NEXUS, and those in any table."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from osil._core.distances.matrix import checked_matrix, ensure_matrix_fits
from osil._core.errors import InputError
from osil._read.decisions import Decision, Role, Step
from osil._read.options import Source
from osil._read.table import Axis, Table, as_text
from osil._read.text.lines import first_lines, read_lines
from osil._read.vocabulary import STATISTIC, SUMMARY

# --- PHYLIP distance matrices: square, lower or upper; wrapped or not; with any names.


# The columns that row i of n holds. Those with a diagonal come first, as it can be checked.
SHAPES: dict[str, Callable[[int, int], range]] = {
    "square": lambda i, n: range(n),
    "lower triangle with its diagonal": lambda i, n: range(i + 1),
    "upper triangle with its diagonal": lambda i, n: range(i, n),
    "lower triangle": lambda i, n: range(i),
    "upper triangle": lambda i, n: range(i + 1, n),
}


def is_phylip(source: Source) -> bool:
    """A count on a line of its own could also be a title, or the top of a single column."""
    head = [line.split() for line in first_lines(source, 6) if line.strip()]
    if len(head) < 4 or len(head[0]) != 1 or not head[0][0].isdecimal() or int(head[0][0]) < 3:
        return False
    if all(len(tokens) == 1 and _is_number(tokens[0]) for tokens in head):
        return False
    return source.options.kind == "distances" or _parsed(source, []) is not None


def read_phylip(source: Source) -> Table:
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


# --- The DISTANCES block of a NEXUS file.


_TOKEN = re.compile(r"'(?:[^']|'')*'|[^\s,]+")


def is_nexus(source: Source) -> bool:
    return source.start.removeprefix(b"\xef\xbb\xbf").lstrip().upper().startswith(b"#NEXUS")


def _command(name: str, text: str) -> list[str]:
    match = re.search(rf"(?:^|;)\s*{name}\b((?:'[^']*'|[^;'])*);", text, re.IGNORECASE)
    tokens = _TOKEN.findall(match[1]) if match else []
    return [x[1:-1].replace("''", "'") if x[0] == "'" else x for x in tokens]


def read_nexus(source: Source) -> Table:
    text = re.sub(r"('[^'\n]*')|\[[^\]]*\]", lambda x: x[1] or " ", "".join(read_lines(source, [])))
    block = re.search(r"begin\s+distances\s*(;.*?;)\s*end", text, re.I | re.DOTALL)
    if not block:
        raise InputError("this NEXUS file has no DISTANCES block. Compute distances first.")
    form = re.sub(r"\s*=\s*", "=", " ".join(_command("format", block[1]))).lower().split()
    if {"interleave", "interleave=yes"} & set(form):
        raise InputError("its distances are interleaved. Export them without that, or as PHYLIP.")
    declared = re.search(r"ntax\s*=\s*(\d+)", text, re.IGNORECASE)
    if not declared:
        raise InputError("this NEXUS file does not give NTAX, its number of taxa.")
    n, tokens, taxa = int(declared[1]), _command("matrix", block[1]), _command("taxlabels", text)
    labelled = not {"nolabels", "labels=no"} & set(form)
    shape = f"{'upper' if 'triangle=upper' in form else 'lower'} triangle"
    if not {"nodiagonal", "diagonal=no"} & set(form):
        shape += " with its diagonal"
    columns_of = SHAPES["square" if "triangle=both" in form else shape]
    if n > len(tokens) + 1 or len(tokens) != sum(
        labelled + len(columns_of(i, n)) for i in range(n)
    ):
        raise InputError(f"its matrix is not what FORMAT declares for {n} taxa. Is it cut short?")
    D, names, rest = np.full((n, n), np.nan), [], iter(tokens)
    for i in range(n):
        names += [next(rest)] if labelled else []
        D[i, columns_of(i, n)] = [float(next(rest).replace("?", "nan")) for _ in columns_of(i, n)]
    D = np.where(np.isnan(D), D.T, D)
    np.fill_diagonal(D, np.nan_to_num(D.diagonal()))
    return Table(D, Axis(names or taxa or None), Axis(), ["NEXUS"], "rows", kind="distances")


# --- Distance matrices as files hold them.


_SLIGHT = 0.1  # estimates such as Fst may lie so far below 0, and count as 0


def as_distances(table: Table) -> Table:
    table = _without_extras(table)
    values, rows, columns = table.values, table.rows, table.columns.names
    if not min(values.shape):
        raise InputError("it has no column of numbers to cluster.")
    if isinstance(values, np.ndarray):
        if 1 in values.shape:
            table.notes.append("condensed")
            table.layout = "condensed"
            values = values.ravel()
        else:
            values, rows, columns = _trimmed(values, rows, columns)
    if rows.names and columns and rows.names != columns and values.ndim == 2:
        if sorted(rows.names) == sorted(columns) and len(set(columns)) == len(columns):
            position = {name: j for j, name in enumerate(columns)}
            values = values[:, [position[name] for name in rows.names]]
            table.notes.append("columns put in the order of the rows")
        else:  # R rewrites column names such as a-1, but keeps their order
            known = set(rows.names)
            for row, column in zip(rows.names, columns, strict=False):
                if row != column and column in known:
                    raise InputError(f"row '{row}' faces column '{column}': the names must agree.")
    names = rows.names or (columns if values.ndim == 2 else None)
    D = checked_matrix(
        _as_estimates(values, table.notes), names or [str(i + 1) for i in range(max(values.shape))]
    )
    if names and len(names) != len(D):
        raise InputError("one column of distances must be a condensed matrix, with no row names.")
    return replace(table, values=D, rows=Axis(names, rows.info), columns=Axis(), kind="distances")


def _without_extras(table: Table) -> Table:
    """Totals and the like, at the edge of a matrix whose rows and columns are named."""
    for axis in (0, 1):
        names, facing = table.axis(axis).names or [], set(table.axis(1 - axis).names or ())
        extra = [i for i, name in enumerate(names) if SUMMARY.fullmatch(name)]
        extra += [
            i for i, x in enumerate(names) if extra and x not in facing and STATISTIC.fullmatch(x)
        ]
        if extra and (facing or axis == 0):
            summaries = ((names[i], f"'{names[i]}'", Role.ANNOTATION, "a summary") for i in extra)
            table.decisions += [Decision(axis, *summary) for summary in summaries]
            table = table.without(axis, extra)
    return table


def _as_estimates(values: Any, notes: list[str]) -> Any:
    """Tables of Fst have an empty diagonal, and estimates a little under 0."""
    if not isinstance(values, np.ndarray) or values.dtype.kind != "f" or np.isnan(values).all():
        return values
    if values.ndim == 2 and np.isnan(values.diagonal()).any():
        values = np.where((np.eye(len(values), values.shape[1]) > 0) & np.isnan(values), 0, values)
        notes.append("the empty diagonal counts as 0")
    low, high = np.nanmin(values), np.nanmax(values)
    if high <= 1 and -min(_SLIGHT, high / 3) <= low < -1e-6:
        which = f"negative distances (down to {low:g})"
        notes.append(Step(f"slightly {which} count as 0", f"The {which} were set to 0."))
        return np.maximum(values, 0)
    return values


def _trimmed(
    values: np.ndarray, rows: Axis, columns: list[str] | None
) -> tuple[np.ndarray, Axis, list[str] | None]:
    """Without empty columns beyond the square, or names that are mere numbers."""
    n, width = values.shape
    if rows.names and columns and n == width and rows.names[:-1] == columns[1:] != columns[:-1]:
        # As R prints a dist object: no first row, no last column.
        blank = np.nan if np.isnan(values[0, -1]) else 0
        values = np.pad(values, ((1, 0), (0, 1)), constant_values=blank)
        return values, Axis([columns[0], *rows.names]), None
    empty = np.isnan(values).all(axis=0)
    if width > n and empty.any():
        values = values[:, ~empty]
        columns = columns and [name for name, gone in zip(columns, empty, strict=True) if not gone]
    elif width == n - 1 and np.isnan(values[0]).all():  # a triangle without its diagonal
        values, columns = np.c_[values, np.full(n, np.nan)], None
    n, width = values.shape
    numbered = (values[0] % 1 == 0).all() and len(np.unique(values[0])) == width
    if n == width + 1 and columns is None and numbered:
        return values[1:], Axis(), [as_text(float(x)) for x in values[0]]
    if width == n + 1 and rows.names is None and (values[:, 0] % 1 == 0).all():
        names = [as_text(float(x)) for x in values[:, 0]]
        return values[:, 1:], Axis(names, rows.info), columns and columns[1:]
    return values, rows, columns
