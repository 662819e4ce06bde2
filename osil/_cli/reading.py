"""The options for reading a file, as the keys of a study."""

import math
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from osil._base.errors import InputError, require, suggest
from osil._distances.metrics import (
    ALIASES,
    BINARY_METRICS,
    DEFAULT_METRICS,
    METRICS,
    canonical_metric,
)
from osil._read.decisions import Role


def say(line: str) -> None:
    print(line, file=sys.stderr)


def printable(text: str) -> str:
    """A name may hold anything, and must neither steer the terminal nor end a comment."""
    return "".join(x if x.isprintable() else " " for x in text)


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
        "roles": dict.fromkeys(options.keep, "measurement") | _roles(options.role) or None,
        "weights": _weights(options.weight) or None,
        "samples": options.samples and {"path": relative(options.samples)},
        "rank": options.rank,
        "blanks": options.blanks,
        "long": options.value and options.value != "none" and {"value": options.value},
        "metric": options.metric and _metric(options.metric),
        "labels": options.labels,
        "scale": options.scale,
        "transform": options.transform,
        "maxima": options.maxima,
    }
    return {key: value for key, value in keys.items() if value is not None}


def given_keys(options: Namespace) -> dict[str, Any]:
    """The options that were given, as keys of a study."""
    given = reading_keys(options)
    implied = implied_kind(given)
    keys = {"kind": options.kind or (implied if implied != "features" else None)}
    keys |= {"batch": options.batch, "quality_control": False if options.no_qc else None}
    keys |= {"where": options.where, "clusters": options.clusters and _clusters(options.clusters)}
    keys |= {"expression": options.recipe and {"recipe": options.recipe}}
    return {key: value for key, value in keys.items() if value is not None} | given


def _clusters(text: str) -> str | dict[str, str]:
    file, _, column = text.rpartition(":")
    if Path(text).is_file():
        return {"path": relative(Path(text))}
    return {"path": relative(Path(file)), "column": column} if Path(file).is_file() else text


def relative(file: Path) -> str:
    """Relative if the file is in this folder, so that the folder can move."""
    path = file.absolute()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _pairs(option: str, words: list[str], value: str) -> dict[str, str]:
    """A column's name may itself hold an equals sign."""
    if wrong := [word for word in words if not word.rpartition("=")[0]]:
        raise InputError(f"write {option} COLUMN={value}, not '{wrong[0]}'.")
    return dict(word.rpartition("=")[::2] for word in words)


def _roles(words: list[str]) -> dict[str, str]:
    roles, known = _pairs("--role", words, "ROLE"), [*map(str, Role)]
    if wrong := [role for role in roles.values() if role not in known]:
        raise InputError(f"--role: '{wrong[0]}' is no role. {suggest(wrong[0], known)}")
    return roles


def _weights(words: list[str]) -> dict[str, float]:
    with suppress(ValueError):
        weights = {name: float(x) for name, x in _pairs("--weight", words, "NUMBER").items()}
        if all(0 < weight < math.inf for weight in weights.values()):
            return weights
    raise InputError("write --weight COLUMN=NUMBER, with a number above 0.")


def with_metric(keys: dict[str, Any]) -> dict[str, Any]:
    """With the kind's own metric unless one is given, and with the code of a user's."""
    study = {"metric": DEFAULT_METRICS[keys["kind"]]} | keys
    if study["metric"] not in METRICS:
        study["custom_metric"] = {"call": custom("custom_metrics")[study["metric"]]}
    return study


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
