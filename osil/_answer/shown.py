"""Which annotations the page and the figures show. People send those on, so free text stays out."""

import re
from typing import Any

import pandas as pd

from osil._prepare.annotations import storable
from osil._prepare.prepared import Prepared
from osil._read.lookup import matches

MOST_LEVELS, FEW_LEVELS = 100, 12  # a column with more names the samples; or of numbers, measures
_SHARED = 4  # samples that have the usual level, among more than a few levels


def shown_annotations(data: Prepared, study: dict[str, Any]) -> pd.DataFrame:
    """Categories, numbers that are no ids, and whatever the study names."""
    roles = {storable(name): role for name, role in study.get("roles", {}).items()}
    asked: list[str | None] = [
        name for name, role in roles.items() if role in ("annotation", "category")
    ]
    asked += [*study.get("conditions", ()), study.get("clusters", {}).get("column")]
    asked += [data.info.labels_column, data.info.batch, data.info.origin]
    ids = [name for name, role in roles.items() if role in ("id", "name")]

    def is_shown(name: str, column: pd.Series) -> bool:
        is_ours = re.fullmatch("osil_before.*", name) or column.equals(data.obs.get("label"))
        if is_ours or matches(name, [*filter(None, asked)]):
            return True
        is_number = column.dtype.kind in "biuf" and not matches(name, ids)
        return is_number or _sorts_samples(column)

    return data.annotations[[name for name, x in data.annotations.items() if is_shown(name, x)]]


def _sorts_samples(column: pd.Series) -> bool:
    """Whether its usual value is shared. A remark that many rows repeat does not make it so."""
    sizes = column.astype(object).value_counts()
    shared = 2 if len(sizes) <= FEW_LEVELS else _SHARED
    return 0 < len(sizes) <= MOST_LEVELS and sizes.quantile(0.5, "lower") >= shared
