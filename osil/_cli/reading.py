"""What `osil cluster` and `osil report` share: the options for reading a file."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from osil._base.errors import InputError, require
from osil._distances.metrics import ALIASES, BINARY_METRICS, METRICS, canonical_metric


def say(line: str) -> None:
    print(line, file=sys.stderr)


def implied_kind(keys: dict[str, Any]) -> str:
    metric = "fmadogram" if "maxima" in keys else keys.get("metric", "euclidean")
    kinds = {"precomputed": "distances", "fmadogram": "series"}
    return "presence" if metric in BINARY_METRICS else kinds.get(metric, "features")


def reading_keys(options: Namespace) -> dict[str, Any]:
    """The options that were given, as keys of a study."""
    keys = {
        "select": options.select,
        "samples_in": {True: "columns", False: "rows"}.get(options.transpose),
        "header": options.header,
        "decimal": options.decimal,
        "encoding": options.encoding,
        "missing": options.missing and _codes(options.missing),
        "id_column": False if options.id_column == "none" else options.id_column,
        "ignore": options.ignore or None,
        "roles": dict.fromkeys(options.keep, "measurement") or None,
        "long": options.value and options.value != "none" and {"value": options.value},
        "metric": options.metric and _metric(options.metric),
        "labels": options.labels,
        "scale": options.scale,
        "transform": options.transform,
        "maxima": options.maxima,
    }
    return {key: value for key, value in keys.items() if value is not None}


def custom(key: str) -> dict[str, Any]:
    """The `custom_methods` or `custom_metrics` of this folder's config."""
    if not Path("config/config.yaml").exists():
        return {}
    require("jsonschema", "config/config.yaml")
    from osil._pipeline.config import folder_config

    return folder_config()[key]


def _metric(name: str) -> str:
    is_ours = name in (*METRICS, *ALIASES)
    return canonical_metric(name, () if is_ours else custom("custom_metrics"))


def _codes(words: list[str]) -> list[float]:
    try:
        return [float(word) for word in words if word != "none"]
    except ValueError:
        raise InputError("--missing takes a number, or `none`.") from None
