"""What `osil cluster` and `osil report` share: the options for reading a file."""

import sys
from argparse import Namespace
from typing import Any

from osil._metrics import BINARY_METRICS
from osil._read.table import Options


def say(line: str) -> None:
    print(line, file=sys.stderr)


def kind_of_metric(metric: str) -> str:
    kinds = {"precomputed": "distances", "fmadogram": "series"}
    return "presence" if metric in BINARY_METRICS else kinds.get(metric, "features")


def reading_keys(options: Namespace) -> dict[str, Any]:
    """The options that were given, as keys of a study."""
    keys = {
        "select": options.select,
        "samples_in": "columns" if options.transpose else None,
        "header": options.header,
        "decimal": options.decimal,
        "id_column": False if options.id_column == "none" else options.id_column,
        "ignore": options.ignore or None,
    }
    return {key: value for key, value in keys.items() if value is not None}


def reading_options(options: Namespace, kind: str) -> Options:
    keys: dict[str, Any] = {"samples_in": "rows"} | reading_keys(options)
    return Options(kind, annotations=[options.labels] if options.labels else [], **keys)
