"""The typed table that every format gives."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from osil._read.decisions import Decision, Slip

_VERSION = re.compile(r"(?<=^ENS)(\w+)\.\d+$")  # of an Ensembl id
IDS = ("gene_ids", "gene_id", "Accession", "ensembl_id")  # columns of the genes


@dataclass
class Axis:
    """The rows or the columns of a table: their names, and what else is known about each."""

    names: list[str] | None = None
    info: dict[str, Any] = field(default_factory=dict)
    places: Any = None  # in the file, from 1: a text row's line, or a column's place among all

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Axis":
        return cls([str(name) for name in frame.index], dict(frame.items()))

    def take(self, kept: Sequence[int]) -> "Axis":
        places = None if self.places is None else np.asarray(self.places)[np.asarray(kept, int)]
        info = {key: _picked(items, kept) for key, items in self.info.items()}
        return Axis(self.names and _picked(self.names, kept), info, places)

    def describe(self, position: int) -> str:
        return f"'{self.names[position]}'" if self.names else str(position + 1)


def _picked(items: Any, kept: Sequence[int]) -> Any:
    if isinstance(items, pd.Series):
        return items.iloc[kept]
    items = list(items)
    return [items[i] for i in kept]


def _renumbered(by_position: dict[int, Any], kept: Sequence[int]) -> dict[int, Any]:
    return {at: by_position[j] for at, j in enumerate(kept) if j in by_position}


def some_cells(cells: list[str], count: int = 200) -> list[str]:
    """From all along a column, as its first rows need not be like the others."""
    return cells[:: len(cells) // count + 1]


@dataclass
class Field:
    """A column that does not hold numbers. "words" are cells whose type the file does not say."""

    name: str
    place: int
    cells: list[str]
    type: Literal["words", "text", "category", "ordered", "date", "number"]
    levels: list[str] | None = None  # in their order
    # If these words should have been numbers, where they first are not.
    fault: Callable[[], Slip | None] = lambda: None
    codes: np.ndarray | None = None  # equal where the cells are, if the reader has them
    is_chosen: bool = False  # the user or a rule gave it its type
    evidence: str | None = None  # for that

    @property
    def some(self) -> list[str]:
        return some_cells(self.cells)

    @property
    def is_category(self) -> bool:
        """Declared as one, or words that repeat. Words that never do are names or remarks."""
        if self.type in ("number", "date"):
            return False
        if self.type == "ordered" or self.is_chosen:
            return True
        filled = some_cells([*filter(None, self.cells)], 2000)
        return len(set(filled)) <= (0.99 if self.levels else 0.7) * len(filled)

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else str(self.place or "of row numbers")


@dataclass
class Table:
    values: Any  # the numbers: two-dimensional, dense or sparse; NaN for an empty cell
    rows: Axis = field(default_factory=Axis)
    columns: Axis = field(default_factory=Axis)
    notes: list[str] = field(default_factory=list)  # what was inferred
    samples_in: str | None = None  # if the format says; it has then told data from the rest too
    fields: list[Field] = field(default_factory=list)  # the other columns
    worded_rows: dict[str, list[str]] = field(default_factory=dict)  # and the other rows
    kind: str | None = None  # if the file declares it: distances, series or presence
    layout: str = "square"  # of distances; or "condensed", "pairs" or "baskets"
    long: dict[str, Any] | None = None  # the columns from which it was made wide
    decisions: list[Decision] = field(default_factory=list)  # on all but plain measurements
    found_in: str | None = None  # where the samples were, once that is decided
    missing: list[float | str] | None = None  # the codes that were read as gaps
    has_units: bool = True  # false for components, whose variances are meant to differ
    of_cells: bool = False  # from a single-cell format
    has_series: bool = False  # R's ts or zoo: taken as series, each column is one
    origin: str | None = None  # the column that says from which file each pooled sample came
    encoding: str | None = None  # as the user gave it; it holds for files of labels too
    obsm: dict[str, Any] = field(default_factory=dict)  # the file's own, as AnnData has them
    uns: dict[str, Any] = field(default_factory=dict)
    places: dict[str, Any] | None = None  # as the key `coordinates`, if another object has them
    vectors: Callable[[str], pd.Series] | None = None  # other objects in the same file, by name
    categories: dict[int, list[str]] = field(default_factory=dict)  # of columns that hold codes
    levels: dict[str, list[str]] = field(default_factory=dict)  # of those and of ranks, by name
    periods: dict[int, float] = field(default_factory=dict)  # of the columns that wrap around
    shares: dict[str, list[str]] = field(default_factory=dict)  # categories that were averaged
    computed_from: str | None = None  # the genotypes, if the distances are of allele sharing
    too_gappy: int = 0  # the samples that were left out for their gaps
    blank_is_zero: bool = False  # whether empty cells were read as 0
    facts: dict[Any, Any] = field(default_factory=dict)  # of the columns; copies share them
    of_taxa: bool = False  # from a format for abundances
    part: str | None = None  # of an AnnData: the one that was read,
    parts: list[str] = field(default_factory=list)  # and all that it has
    order: list[str] = field(default_factory=list)  # the headings, as the file has them
    ignored: dict[str, Any] = field(default_factory=dict)  # for `where` alone; no output has them

    @property
    def row_names(self) -> list[str]:
        """Rows that have none go by their numbers."""
        return self.rows.names or [str(i + 1) for i in range(self.values.shape[0])]

    @property
    def headings(self) -> list[str]:
        """Of the columns of numbers, and of the others."""
        return [*(self.columns.names or ()), *(field.name for field in self.fields)]

    @property
    def column_places(self) -> np.ndarray:
        places = self.columns.places
        return np.arange(self.values.shape[1]) + 1 if places is None else np.asarray(places)

    @property
    def measured(self) -> list[int]:
        """The columns that are plain measurements."""
        others = {*self.categories, *self.periods}
        return [j for j in range(self.values.shape[1]) if j not in others]

    @property
    def umap(self) -> Any:
        return np.asarray(self.obsm["X_umap"], float) if "X_umap" in self.obsm else None

    def copy(self) -> "Table":
        """One whose roles can be decided anew. The values are shared."""
        rows, columns = (replace(x, info={**x.info}) for x in (self.rows, self.columns))
        lists: dict[str, Any] = {
            key: [*getattr(self, key)] for key in ("notes", "fields", "decisions")
        }
        return replace(self, rows=rows, columns=columns, worded_rows={**self.worded_rows}, **lists)

    def axis(self, which: int) -> Axis:
        return self.columns if which else self.rows

    def vector(self, axis: int, position: int) -> np.ndarray:
        """One row (axis 0) or column (axis 1)."""
        part = self.values[:, [position]] if axis else self.values[[position]]
        return (part.toarray() if sparse.issparse(part) else part).ravel()

    def without(self, axis: int, dropped: Sequence[int] | np.ndarray) -> "Table":
        if not len(dropped):
            return self
        kept = np.delete(np.arange(self.values.shape[axis]), dropped).tolist()
        if axis:
            worded = {name: _picked(cells, kept) for name, cells in self.worded_rows.items()}
            values, columns = self.values[:, kept], self.columns.take(kept)
            table = replace(self, values=values, columns=columns, worded_rows=worded)
            table.categories = _renumbered(self.categories, kept)
            table.periods = _renumbered(self.periods, kept)
            return table
        fields = [replace(x, cells=_picked(x.cells, kept), codes=None) for x in self.fields]
        obsm = {key: getattr(x, "iloc", x)[kept] for key, x in self.obsm.items()}
        values, rows = self.values[kept], self.rows.take(kept)
        return replace(self, values=values, rows=rows, fields=fields, obsm=obsm)

    def place(self, i: int, j: int) -> str:
        row = f"row {self.rows.describe(i)}"
        if self.rows.places is not None:
            row = f"line {self.rows.places[i]}" + (f" ({row})" if self.rows.names else "")
        return f"{row}, column {self.columns.describe(j)}"

    def transposed(self) -> "Table":
        return replace(self, values=self.values.T, rows=self.columns, columns=self.rows, obsm={})


def count_gaps(table: Table) -> int:
    values = table.values
    dense = isinstance(values, np.ndarray)
    return int(np.isnan(values).sum()) if dense and values.dtype.kind == "f" else 0


def as_text(value: Any) -> str:
    """A cell as a spreadsheet would show it."""
    if isinstance(value, str):
        return value.strip()
    if np.ndim(value) == 0 and pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()


def column_keys(axes: list[Axis]) -> list[pd.Index]:
    """Ids without their version, or names if those match more. A repeat gets a number."""

    def keyed(texts: Iterable[object]) -> pd.Index:
        keys = pd.Series([_VERSION.sub(r"\1", as_text(text)) for text in texts], dtype=object)
        return pd.Index(keys + "#" + keys.groupby(keys).cumcount().astype(str))

    by_name = [keyed(axis.names or ()) for axis in axes]
    by_id = [
        next((keyed(axis.info[key]) for key in IDS if key in axis.info), names)
        for axis, names in zip(axes, by_name, strict=True)
    ]
    shared = [len(set(keys[0]).intersection(*keys[1:])) for keys in (by_id, by_name)]
    return by_id if 2 * shared[0] >= shared[1] else by_name


# --- Cells whose names give their sample: AAAC…-2 from Cell Ranger, P1_AAAC… from Seurat.


_NAME = re.compile(r"(.*?)[_:.-]?[ACGT]{12,}[_:.-]?(.*)")
_LOOKED_AT = 2000  # names
_FEWEST = 10  # cells in the usual sample


def with_origins(table: Table) -> Table:
    """Adds the column 'sample', if the file says nothing else of its cells."""
    in_rows = table.rows.names or (table.fields[0].cells if len(table.fields) == 1 else None)
    for axis, names in ((table.rows, in_rows), (table.columns, table.columns.names)):
        if not names or axis.info:
            continue
        some = [*map(_affixes, names[:: len(names) // _LOOKED_AT + 1])]
        if all(some) and 1 < len(set(some)) <= len(some) / _FEWEST:
            affixes = pd.Series([*map(_affixes, names)], dtype="category")
            axis.info["sample"] = affixes
            table.notes.append("the column 'sample' made from what the names add to the barcodes")
    return table


def _affixes(name: str) -> str:
    match = _NAME.fullmatch(name)
    return "_".join(filter(None, match.groups())) if match else ""
