"""Set the results of a study's `vary` beside its own."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
import yaml

from osil._base.partitions import adjusted_rand_index
from osil._base.tables import read_tsv, write_tsv
from osil._compare.cluster import read_clusterings
from osil._compare.figures.sensitivity import grids
from osil._compare.variant import sample_keys
from osil._page.style import save
from osil._pipeline.files import Files
from osil._prepare.prepared import Prepared

_RESULTS = ["method", "k", "asw", "ari", "agreement", "note"]


def write_sensitivity(files: Files, combinations: list[tuple[str, dict[str, Any]]]) -> None:
    baseline = _studys_labels(files)
    baseline.index = sample_keys(Prepared(files.input("prepared.h5ad")))
    rows = []
    for name, values in combinations:
        variant = json.loads(files.input(f"{name}.json").read_text())
        choices = {key: _text(value) for key, value in values.items()}
        for method, outcome in variant["methods"].items():
            row = choices | {"method": method} | outcome
            if "labels" in outcome and method in baseline:
                varied = pd.Series(outcome["labels"], variant["samples"])
                row["agreement"] = _agreement(baseline[method], varied)
            rows.append(row)
    keys = [*combinations[0][1]]
    table = pd.DataFrame(rows, columns=[*keys, *_RESULTS]).astype({"k": "Int64"})
    write_tsv(table, files.output("sensitivity.tsv"))
    save(grids(table, keys), files.output("sensitivity.png"), files.output("sensitivity.pdf"))


def _studys_labels(files: Files) -> pd.DataFrame:
    """A column for each method. A study that is not compared has only AutoSil's."""
    if files.has_input("labels.tsv"):
        return read_tsv(files.input("labels.tsv"))
    answer = read_clusterings(files)["autosil"]
    assert answer.own_k is not None
    return pd.DataFrame({"autosil": answer.labels_by_k[answer.own_k]})


def _text(value: Any) -> str:
    """As one would write it in the study file."""
    flow = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=math.inf)
    return value if isinstance(value, str) else flow.strip()[1:-1]


def _agreement(baseline: pd.Series, varied: pd.Series) -> float:
    """On the samples that both kept."""
    baseline, varied = baseline.align(varied, join="inner")
    return (
        adjusted_rand_index(baseline.to_numpy(), varied.to_numpy()) if len(baseline) > 1 else np.nan
    )
