"""What the file says of its samples or genes beside the data, as columns that h5ad can hold."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from osil._read.table import as_text
from osil._read.text.numbers import is_missing


def own_annotations(info: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    columns = {storable(name): _typed(cells) for name, cells in info.items()}
    return pd.DataFrame(columns, index)


def storable(name: Any) -> str:
    text = str(name).replace("/", "∕")  # HDF5 would read a path
    return f"column {text}" if text in ("", ".", "_index") else text


def _typed(cells: Any) -> Any:
    if isinstance(cells, pd.Series) and (cells.dtype.kind in "biuf" or cells.dtype == "category"):
        return cells.array
    texts = pd.Series([*map(as_text, cells)], dtype=object)
    texts = texts.mask(texts.map(is_missing))
    numbers = pd.to_numeric(texts, errors="coerce")
    # "007" and twenty digits are names, which a number would change.
    if (numbers.map(as_text) == texts.fillna("").str.removesuffix(".0")).all():
        return numbers.to_numpy()
    return pd.Categorical(texts)
