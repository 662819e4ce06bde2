"""What the rules may ask of a table's rows or columns. A column's facts are worked out once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._meaning import patterns
from osil._read.options import Options
from osil._read.table import Table

_HEAD = 200  # values, among which a fraction shows at little cost


class Whole(NamedTuple):
    """A column whose values, gaps aside, are whole numbers."""

    size: int
    levels: np.ndarray  # the different ones, in order

    @property
    def never_repeats(self) -> bool:
        return len(self.levels) > 0.95 * self.size > 9


@dataclass(frozen=True)
class Profile:
    """The rows (axis 0) or the columns (axis 1) of a table's numbers."""

    table: Table
    axis: int
    options: Options

    def __len__(self) -> int:
        return self.table.values.shape[self.axis]

    @property
    def names(self) -> list[str]:
        return self.table.axis(self.axis).names or [""] * len(self)

    @property
    def vectors(self) -> Any:
        return self.table.values.T if self.axis else self.table.values

    @property
    def edges(self) -> list[int]:
        return patterns.edges(len(self))

    def named(self, test: Callable[[str], object]) -> list[int]:
        return [j for j, name in enumerate(self.table.axis(self.axis).names or ()) if test(name)]

    def whole(self, j: int) -> Whole | None:
        """None for a column with fractions."""
        table = self.table
        name = table.columns.names[j] if table.columns.names else ""
        key = name, int(table.column_places[j]), table.values.shape[0]
        if key not in table.facts:
            table.facts[key] = _whole(table.values[:, j])
        return table.facts[key]


def _whole(column: np.ndarray) -> Whole | None:
    if not patterns.is_whole(column[:_HEAD], gaps=True):
        return None
    known = column[~np.isnan(column)]
    levels = np.sort(pd.unique(known)).astype(float)
    return Whole(len(known), levels) if patterns.is_whole(levels) else None
