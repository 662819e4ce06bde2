"""The options for reading a file as the keys of a study, and how the commands speak."""

import math
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from osil._core.distances.metrics import ALIASES, METRICS, canonical_metric
from osil._core.errors import InputError, require, suggest
from osil._infer.plan import Plan
from osil._read.decisions import Role
from osil._study.ranges import ks_of, months_of, years_of


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def printable(text: str) -> str:
    """A name may hold anything, and must neither steer the terminal nor end a comment."""
    return "".join(x if x.isprintable() else " " for x in text)


def how_it_is_read(files: list[Path], plan: Plan) -> list[str]:
    lines = [f"A close call. {call}" for call in plan.close_calls]
    if not plan.findings:
        return lines
    others = " and the others" if len(files) > 1 else ""
    return [f"{files[0]}{others}: {' '.join(plan.findings)}", *lines]


def given_keys(options: Namespace) -> dict[str, Any]:
    """The options that were given, as a study file has them. The files are not among them."""
    keys = {
        "kind": options.kind,
        "select": options.select,
        "samples_in": {True: "columns", False: "rows"}.get(options.transpose),
        "header": options.header,
        "decimal": options.decimal,
        "encoding": options.encoding,
        "missing": options.missing and _gaps(options.missing),
        "codes": _codes(options.code) or None,
        "id_column": False if options.id_column == "none" else options.id_column,
        "ignore": options.ignore or None,
        "roles": dict.fromkeys(options.keep, "measurement") | _roles(options.role) or None,
        "weights": _weights(options.weight) or None,
        "samples": options.samples and {"path": relative(options.samples)},
        "by": False if options.by == "none" else options.by,
        "wild": options.wild,
        "rank": options.rank,
        "blanks": options.blanks,
        "long": False if options.value == "none" else options.value and {"value": options.value},
        "metric": options.metric and _metric(options.metric),
        "labels": options.labels,
        "scale": options.scale,
        "transform": options.transform,
        "months": _number_or_range(options.months, months_of),
        "years": _number_or_range(options.years, years_of),
        "maxima": options.maxima,
        "expression": options.recipe and {"recipe": options.recipe},
        "batch": options.batch,
        "quality_control": False if options.no_qc else None,
        "subtypes": options.subtypes,
        "method": options.method,
        "k": _number_or_range(options.k, ks_of),
        "where": options.where,
        "clusters": options.clusters and _clusters(options.clusters),
    }
    return {key: value for key, value in keys.items() if value is not None}


def unsaved_study(options: Namespace) -> dict[str, Any]:
    """The study that `osil report` would write, in the form that `infer` takes.

    It does without the loader of study files, which needs the `workflow` extra.
    """
    study = given_keys(options) | {"more_paths": options.files[1:]}
    for key in ("labels", "clusters"):
        if isinstance(study.get(key), str):
            study[key] = {"column": study[key]}
    if study.get("metric", "euclidean") not in METRICS:
        study["custom_metric"] = {"call": custom("custom_metrics")[study["metric"]]}
    return study


def _number_or_range(text: str | None, check: Callable[[str], object]) -> int | str | None:
    if text is None:
        return None
    check(text)
    return int(text) if text.isdigit() else text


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
    pairs = {}
    for word in words:
        column, _, given = word.rpartition("=")
        if not column:
            raise InputError(f"write {option} COLUMN={value}, not '{word}'.")
        pairs[column] = given
    return pairs


def _roles(words: list[str]) -> dict[str, str]:
    roles, known = _pairs("--role", words, "ROLE"), [*map(str, Role)]
    for role in roles.values():
        if role not in known:
            raise InputError(f"--role: '{role}' is no role. {suggest(role, known)}")
    return roles


def _weights(words: list[str]) -> dict[str, float]:
    with suppress(ValueError):
        weights = {name: float(x) for name, x in _pairs("--weight", words, "NUMBER").items()}
        if all(0 < weight < math.inf for weight in weights.values()):
            return weights
    raise InputError("write --weight COLUMN=NUMBER, with a number above 0.")


def custom(key: str) -> dict[str, Any]:
    """The `custom_methods` or `custom_metrics` of this folder's config."""
    if not Path("config/config.yaml").exists():
        return {}
    require("jsonschema", "config/config.yaml")
    from osil._study.config import folder_config

    return folder_config()[key]


def _metric(name: str) -> str:
    is_ours = name in (*METRICS, *ALIASES)
    return canonical_metric(name, () if is_ours else custom("custom_metrics"))


def _gaps(words: list[str]) -> list[float | str]:
    try:
        numbers = {word: float(word.rpartition("=")[2]) for word in words if word != "none"}
    except ValueError:
        raise InputError("--missing takes a number, COLUMN=NUMBER or `none`.") from None
    return [word if "=" in word else number for word, number in numbers.items()]


def _codes(words: list[str]) -> dict[str, float | str]:
    pairs = [word.rpartition("=") for word in words]
    with suppress(ValueError):
        if all(word for word, _, _ in pairs):
            return {word: x if x == "gap" else float(x) for word, _, x in pairs}
    raise InputError("write --code WORD=NUMBER, or --code WORD=gap.")
