"""What the reader is told, and what every file format becomes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from osil._errors import InputError, suggest


@dataclass(frozen=True)
class Options:
    """The study keys of the same names."""

    kind: str = "features"
    select: str | None = None
    samples_in: str | None = None
    header: bool | None = None
    decimal: str | None = None
    id_column: str | bool | None = None
    ignore: Sequence[str] = ()
    annotations: Sequence[str] = ()  # columns wanted as labels or coordinates
    max_samples: int = 5_000_000
    max_unpacked_gib: float = 50

    @property
    def named(self) -> list[str]:
        ids = [self.id_column] if isinstance(self.id_column, str) else []
        return [*ids, *self.ignore, *self.annotations]


@dataclass
class Axis:
    """The rows or the columns of a table: their names, and what was set aside about them."""

    names: list[str] | None = None
    info: dict[str, Any] = field(default_factory=dict)

    def take(self, positions: Sequence[int]) -> "Axis":
        def pick(items: Any) -> list[Any]:
            items = list(items)
            return [items[i] for i in positions]

        return Axis(self.names and pick(self.names), {k: pick(v) for k, v in self.info.items()})

    def describe(self, position: int) -> str:
        return f"'{self.names[position]}'" if self.names else str(position + 1)


@dataclass
class Table:
    values: Any  # two-dimensional, dense or sparse; NaN for an empty cell
    rows: Axis = field(default_factory=Axis)
    columns: Axis = field(default_factory=Axis)
    notes: list[str] = field(default_factory=list)  # what was inferred
    samples_in: str | None = None  # if the format says
    lines: list[int] | None = None  # each row's place in a text file
    has_units: bool = True  # false for components, whose variances are meant to differ
    umap: Any = None  # the file's own

    def place(self, i: int, j: int) -> str:
        row = f"row {self.rows.describe(i)}"
        if self.lines:
            row = f"line {self.lines[i]}" + (f" ({row})" if self.rows.names else "")
        return f"{row}, column {self.columns.describe(j)}"

    def transposed(self) -> "Table":
        return Table(self.values.T, self.columns, self.rows, self.notes, has_units=self.has_units)


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """Positions of a name as written, or else in another letter case."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]


def find(wanted: str, names: Iterable[str], what: str = "column") -> str:
    """The one name that fits."""
    known = [str(name) for name in names]
    found = matches(wanted, known)
    if not found:
        advice = suggest(wanted, known) if known else "The file names none."
        raise InputError(f"there is no {what} '{wanted}'. {advice}")
    if len(found) > 1:
        raise InputError(
            f"'{wanted}' fits more than one {what}: {listed(known[i] for i in found)}."
        )
    return known[found[0]]


def listed(names: Iterable[str], most: int = 5) -> str:
    quoted = [f"'{name}'" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if quoted[most:] else "")


def as_text(value: Any) -> str:
    """A cell as a spreadsheet would show it."""
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).strip()
