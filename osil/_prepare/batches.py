"""Columns that look technical, and Harmony's correction for one (Korsunsky et al., 2019)."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import InputError, require
from osil._base.types import Floats
from osil._meaning.vocabulary import TECHNICAL
from osil._read.lookup import find
from osil._read.steps import Step
from osil._read.table import as_text

_FEWEST = 3  # samples in the usual batch; a column with fewer names them


def technical_columns(columns: Mapping[str, Any], n: int) -> list[str]:
    named = (str(name) for name in columns if TECHNICAL.fullmatch(str(name)))
    return [name for name in named if 1 < pd.Series(columns[name]).nunique() <= n / _FEWEST]


def categories_of(columns: Mapping[str, Any], name: str) -> pd.Categorical:
    """In order of appearance; a gap is a category too."""
    codes, levels = pd.factorize(pd.Series(columns[find(name, columns)]), use_na_sentinel=False)
    texts = pd.Series([as_text(level) or "(none)" for level in levels], dtype=object)
    return pd.Categorical(texts.to_numpy()[codes], texts.unique())


def harmonised(points: Floats, columns: Mapping[str, Any], name: str, notes: list[str]) -> Floats:
    batches = categories_of(columns, name)
    count = len(batches.categories)
    if not 1 < count <= len(points) / _FEWEST:
        raise InputError(
            f"batch: '{name}' has {count:,} different value(s) among {len(points):,} samples. "
            f"Correction needs two batches or more, with {_FEWEST} samples each on average."
        )
    run = require("harmonypy", "`batch`").run_harmony
    # Harmony's own choice, which rounds to no cluster at all for 15 samples or fewer.
    clusters = min(max(round(len(points) / 30), 1), 100)
    # One thread, so that no sum depends on the cores.
    settings = {"nclust": clusters, "verbose": False, "random_state": 0, "ncores": 1}
    # It takes the samples to be the columns whenever their number fits.
    harmony = run(points.T, pd.DataFrame({"batch": batches}), "batch", **settings)
    tool = f"harmonypy {version('harmonypy')}"
    said = (
        f"These were corrected for '{name}' ({count:,} batches) with {tool}, which implements "
        "Harmony2 (Korsunsky et al., 2019; Patikas et al., 2026)."
    )
    notes.append(Step(f"corrected for '{name}' with Harmony2 ({tool})", said))
    return np.array(harmony.Z_corr, float)
