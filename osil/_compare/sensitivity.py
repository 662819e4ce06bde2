"""Set the results of a study's `vary` beside its own."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
import yaml

from osil._base.partitions import adjusted_rand_index
from osil._base.tables import read_tsv, write_tsv
from osil._compare.figures.sensitivity import grids
from osil._compare.variant import sample_keys
from osil._page.style import save
from osil._pipeline.files import Files
from osil._prepare.prepared import Prepared

_RESULTS = ["method", "k", "asw", "ari", "agreement", "note"]


def write_sensitivity(files: Files, combinations: list[tuple[str, dict[str, Any]]]) -> None:
    own = read_tsv(files.input("labels.tsv"))
    own.index = sample_keys(Prepared(files.input("prepared.h5ad")))
    rows = []
    for name, values in combinations:
        variant = json.loads(files.input(f"{name}.json").read_text())
        choices = {key: _text(value) for key, value in values.items()}
        for method, found in variant["methods"].items():
            row = choices | {"method": method} | found
            if "labels" in found and method in own:
                other = pd.Series(found["labels"], variant["samples"])
                row["agreement"] = _agreement(own[method], other)
            rows.append(row)
    keys = [*combinations[0][1]]
    table = pd.DataFrame(rows, columns=[*keys, *_RESULTS]).astype({"k": "Int64"})
    write_tsv(table, files.output("sensitivity.tsv"))
    save(grids(table, keys), files.output("sensitivity.png"), files.output("sensitivity.pdf"))


def _text(value: Any) -> str:
    """As one would write it in the study file."""
    flow = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=math.inf)
    return value if isinstance(value, str) else flow.strip()[1:-1]


def _agreement(own: pd.Series, other: pd.Series) -> float:
    """On the samples that both kept."""
    own, other = own.align(other, join="inner")
    return adjusted_rand_index(own.to_numpy(), other.to_numpy()) if len(own) > 1 else np.nan
