"""Other layouts: distance matrices, lists of pairs, nested taxa and sample sheets."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.distances.matrix import ensure_matrix_fits
from osil._core.errors import InputError, blaming
from osil._infer import patterns
from osil._read.annotations import text_table
from osil._read.decisions import Step, find, listed, matches
from osil._read.options import Options
from osil._read.schema import as_field
from osil._read.table import Axis, Field, Table, as_text

# --- Whether a table is a matrix of distances.


_EXTRAS = 5  # rows or columns, such as totals


def is_matrix(table: Table) -> bool:
    """Square with an empty diagonal, and symmetric or a triangle."""
    if table.samples_in or abs(table.values.shape[0] - table.values.shape[1]) > _EXTRAS:
        return False
    squares = (np.nan_to_num(x) for x in _squares(table) if len(x) == x.shape[1] > 2)
    return any(
        x.any() and not x.diagonal().any() and (_is_symmetric(x) or _is_triangle(x))
        for x in squares
    )


def _squares(table: Table) -> Iterator[np.ndarray]:
    values, names = table.values, table.columns.names or []
    rows = table.rows.names or (table.fields[0].cells if table.fields else [])
    place = {name: i for i, name in enumerate(rows)}
    matched = [j for j, name in enumerate(names) if name in place]
    if len(matched) > max(len(names) - _EXTRAS, 2):  # the columns that have a row of their name
        yield values[np.ix_([place[names[j]] for j in matched], matched)]
    yield from (values, values[:, 1:], values[1:])  # numbers may name the rows or the columns
    yield np.pad(values, ((0, 0), (0, 1)))  # a lower triangle's last column is empty


def _is_triangle(square: np.ndarray) -> bool:
    """Sparse counts may leave one half empty by chance, but do not then fill the other."""
    filled = np.count_nonzero(square) > len(square) * (len(square) - 1) / 4
    return bool(filled) and not (np.tril(square).any() and np.triu(square).any())


def _is_symmetric(square: np.ndarray) -> bool:
    lower, upper = np.tril(square, -1).astype(float), np.triu(square, 1).astype(float)
    return bool(lower.any() and np.allclose(lower, upper.T, rtol=1e-3))


def warn_if_square(table: Table) -> None:
    """For a table whose columns are used as features."""
    values, names = table.values, table.rows.names
    if len(values) == values.shape[1] > 2 and _is_symmetric(np.nan_to_num(values)):
        warnings.warn(
            "The table is square and symmetric, yet its columns are used as features. If it "
            "holds similarities, turn them into distances and use --metric precomputed.",
            stacklevel=2,
        )
    elif names and names[2:] and names == table.columns.names:
        warnings.warn(
            "The rows and columns have the same names, yet the columns are used as features. If "
            "one triangle holds distances, empty the other and use --metric precomputed.",
            stacklevel=2,
        )


# --- Lists of pairs, `name name distance …`, as Mash and many scripts write them.


_MOST_COLUMNS = 12  # of numbers in a list of pairs


def pair_columns(table: Table, complete: bool) -> tuple[Field, Field, str, int] | None:
    """The two columns of names, and the name and position of the values.

    With `complete`, nearly every pair must be there, so that a grid or a design is not mistaken.
    """
    n, width = table.values.shape
    if sparse.issparse(table.values) or table.samples_in or n < 3 or not 0 < width <= _MOST_COLUMNS:
        return None
    names = table.columns.names or [""] * width
    columns: dict[int, Field | int] = {field.place: field for field in table.fields}
    columns |= {int(place): j for j, place in enumerate(table.column_places)}
    leading = [columns[place] for place in sorted(columns)]
    for skipped in (0, 1):  # a column of row numbers may come first
        two, later = leading[skipped : skipped + 2], leading[skipped + 2 :]
        numeric = [j for j in later if isinstance(j, int)]
        vectors = [x.cells if isinstance(x, Field) else table.values[:, x] for x in two]
        if not numeric or not all(isinstance(x, list) or patterns.is_whole(x) for x in vectors):
            continue
        if not all(isinstance(x, list) for x in vectors) and n <= width + 1:
            continue  # a small square matrix
        at = next((j for j in numeric if "dist" in names[j].lower()), numeric[0])
        if _are_pairs(vectors[0], vectors[1], table.values[:, at], complete):
            first, second = (
                x if isinstance(x, Field) else as_field(table, 1, x, names[x]) for x in two
            )
            return first, second, f"column {table.columns.describe(at)}", at
    return None


def _numbered(first: Any, second: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Names are numbered as they first appear; in a lower triangle, that is the second column."""
    a, b = np.asarray(first, object), np.asarray(second, object)
    lower = len(a) > 2 and b[0] == b[1] and a[0] != a[1] and b[2] == a[0] and a[0] != b[0]
    codes, names = pd.factorize(np.c_[(b, a) if lower else (a, b)].ravel())
    return codes[int(lower) :: 2], codes[1 - lower :: 2], names


def _are_pairs(first: Any, second: Any, values: np.ndarray, complete: bool) -> bool:
    n = len(values)
    if min(len(set(names[:5000])) for names in (first, second)) > max(0.8 * min(n, 5000), 10):
        return False  # names in a list of pairs repeat
    i, j, names = _numbered(first, second)
    m, shared = len(names), len(np.intersect1d(i, j))
    if m < (4 if complete else 3) or 2 * shared < m - 2 or not shared:
        return False
    if not complete:
        return True
    ordered, unordered = i * m + j, np.minimum(i, j) * m + np.maximum(i, j)
    distinct = len(np.unique(unordered[i != j]))
    if len(np.unique(ordered)) < n or distinct < 0.9 * m * (m - 1) / 2:
        return False
    # A square grid lists both orders too, but with different values.
    spread = pd.Series(values).groupby(unordered).agg(["min", "max"])
    return bool(np.allclose(spread["min"], spread["max"], rtol=1e-3))


def from_pairs(table: Table) -> Table | None:
    """The square table, if this is a list of pairs."""
    columns = pair_columns(table, complete=False)
    if not columns:
        return None
    first, second, column, at = columns
    if table.columns.names and patterns.SIMILARITY.fullmatch(table.columns.names[at]):
        raise InputError(f"{column} is a similarity. Convert it to a distance, such as 1 - it.")
    (i, j, names), values = _numbered(first.cells, second.cells), table.values[:, at]
    ensure_matrix_fits(len(names))
    D = np.full((len(names), len(names)), np.nan)
    D[i, j] = values
    clash = np.flatnonzero((D[i, j] != values) & ~np.isnan(values))
    if len(clash):
        pair = f"'{names[i[clash[0]]]}' and '{names[j[clash[0]]]}'"
        raise InputError(f"{table.place(clash[0], at)}: {pair} appear again, with another value.")
    D = np.where(np.isnan(D), D.T, D)
    np.fill_diagonal(D, np.nan_to_num(D.diagonal()))
    gaps = np.argwhere(np.isnan(D))
    if len(gaps):
        a, b = names[gaps[0]]
        raise InputError(
            f"the list of pairs lacks {len(gaps) // 2:,} distance(s), such as that of '{a}' and "
            f"'{b}'. Write every pair, with no cut-off."
        )
    note = f"a list of pairs, named in {first} and {second}; distances from {column}"
    notes = [*table.notes, Step(note, f"The distances were taken from {column}.")]
    return Table(
        D, Axis(names.tolist()), notes=notes, samples_in="rows", kind="distances", layout="pairs"
    )


# --- Taxa at nested ranks, as MetaPhlAn and Kraken write them: each is counted again in its parent.


_LAST = re.compile(r"(.+?)\s*[|;]\s*[^|;]+")
_ROUNDING = 0.98  # of its children's sum, which a parent has at least


def _children(names: list[str]) -> dict[int, list[int]]:
    place, children = {name: j for j, name in enumerate(names)}, defaultdict(list)
    for j, name in enumerate(names):
        match = _LAST.fullmatch(name)
        if match and match[1] in place:
            children[place[match[1]]].append(j)
    return children


def are_nested(table: Table) -> bool:
    """A lineage that stops early may instead hold only what was assigned no further."""
    values = np.nan_to_num(table.values[:200])
    holds = [
        (values[:, j] >= _ROUNDING * values[:, children].sum(axis=1)).all()
        for j, children in _children(table.columns.names or []).items()
    ]
    return len(holds) > 1 and np.mean(holds) > 0.9


def at_rank(table: Table, rank: str | None) -> Table:
    """The table's columns are the taxa."""
    if rank is None or rank == "all":
        return table
    names = table.columns.names or []
    if rank == "finest":
        gone = [*_children(names)]
    else:
        lasts = (re.split(r"[|;]\s*", name)[-1] for name in names)
        gone = [j for j, last in enumerate(lasts) if not last.startswith(f"{rank[0]}_")]
    if len(gone) == len(names):
        raise InputError(f"no name ends in a {rank}, such as '{rank[0]}__…'. Give --rank finest.")
    said = f"Only the taxa at the {rank} rank were used, and not the {len(gone):,} others."
    note = f"only the {rank} rank; {len(gone):,} taxa of other ranks left out"
    table.notes.append(Step(note, said))
    return table.without(1, gone)


def short_names(names: list[str]) -> list[str] | None:
    """The last two ranks that have a name, if these are lineages that they tell apart."""
    ranks = [[x for x in re.split(r"\s*[|;]\s*", name) if x[-2:] != "__"] for name in names]
    short = [" ".join(lineage[-2:]) or name for lineage, name in zip(ranks, names, strict=True)]
    if not any("__" in name for name in names) or short == names:
        return None
    counts = Counter(short)
    return [end if counts[end] == 1 else name for end, name in zip(short, names, strict=True)]


# --- A sample sheet: a second table, whose columns describe the samples. It is joined by name.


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
