"""The last step, for the command and the workflow alike: from samples to points under a metric."""

import numpy as np

from osil._distances.gower import Coding
from osil._distances.space import Space, make_space
from osil._distances.undefined import check_defined
from osil._metrics import CODED_GOWER
from osil._read.table import Table
from osil._scaling import in_common_units
from osil._types import Floats


def as_points(table: Table, metric: str, scale: bool | None) -> tuple[Floats, str]:
    """Measurements, scaled or coded as the metric needs, and the name of the metric on those."""
    if metric == "gower":  # which scales by itself
        return Coding.of(table.values, tuple(table.categories)).apply(table.values), CODED_GOWER
    if table.has_units or scale:
        return in_common_units(
            table.values, table.columns.names, metric, scale, table.notes
        ), metric
    return table.values, metric


def checked_space(points: Floats, metric: str, table: Table) -> Space:
    check_defined(space := make_space(points, metric), table.rows.describe)
    return space


def readable_features(table: Table) -> tuple[Floats, list[str] | None]:
    """To describe clusters by, each category becomes a column of 0 and 1."""
    if not table.categories:
        return table.values, table.columns.names
    columns, names = [], []
    for j, name in enumerate(table.columns.names or ()):
        own, levels = table.values[:, j], table.categories.get(j)
        marks = [np.where(np.isnan(own), np.nan, own == code) for code in range(len(levels or ()))]
        columns += marks[:100] or [own]
        names += [f"{name} = {level}" for level in levels[:100]] if levels else [name]
    return np.column_stack(columns), names
