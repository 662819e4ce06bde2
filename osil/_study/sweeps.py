"""Turn a study's `vary` into one study for each combination of its values."""

import math
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from osil._core.errors import InputError
from osil._study.config import settings_for
from osil._study.files import digest
from osil._study.provenance import with_code
from osil._study.studies import (
    FOR_THE_ANSWER,
    NOT_FOR_PREPARING,
    completed,
    for_preparing,
    only,
    read_study,
)
from osil._study.yaml_files import Settings, schema_of, validate

# These say which data there are, or change no clustering.
_FIXED = (
    *("path", "url", "scanpy_dataset", "sha256", "expect", "labels", "coordinates"),
    *("clusters", "embedding", *NOT_FOR_PREPARING),
)
_LIMITS = ("matrix", "slow_methods", "samples", "unpacked_gib")


class Variant(NamedTuple):
    values: Settings  # of the keys that vary
    study: Settings
    run: Settings


def variants(path: Path, vary: Settings, config: Settings) -> dict[str, Variant]:
    """By names that stay the same when values are added, so that finished jobs are kept."""
    settings = settings_for(path.stem, config)
    count, most = math.prod(map(len, vary.values())), settings["limits"]["combinations"]
    if count > most:
        sizes = " × ".join(str(len(values)) for values in vary.values())
        raise InputError(
            f"{path}: vary has {sizes} = {count:,} combinations, and each runs every method. "
            f"List fewer values, or raise limits.combinations above {most:,}."
        )
    for key in vary:
        if str(key).split(".")[0] in _FIXED:
            raise InputError(
                f"{path}: vary: '{key}' cannot vary; only how the data are read, prepared and "
                "searched can. For other data, or another method or k, write another study."
            )
    given, by_name = read_study(path), {}
    for combination in product(*vary.values()):
        values, changed = dict(zip(vary, combination, strict=True)), given
        for key, value in values.items():
            if key == "seed":  # a setting of the run, and no key of a study
                validate(value, schema_of("config")["properties"]["seed"], f"{path}: vary: seed")
                continue
            changed = _with(changed, str(key).split("."), value)
        origin = f"{path}, with " + ", ".join(f"{key}: {x}" for key, x in values.items())
        study = completed(changed, path.stem, path.parents[2], config, origin)
        check_effect(study, vary, origin)
        methods = settings["methods"] if study["compare"] else []
        run = {
            "methods": methods,
            "answer": only(study, FOR_THE_ANSWER),  # it runs if no methods are compared
            "custom": with_code(settings["custom_methods"], methods),
            "seed": values.get("seed", settings["seed"]),
            "limits": only(settings["limits"], _LIMITS),
            "varied": [*vary],
        }
        by_name[digest(values)] = Variant(values, for_preparing(study), run)
    return by_name


def _with(settings: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return value
    section = settings if isinstance(settings, dict) else {}
    return section | {keys[0]: _with(section.get(keys[0]), keys[1:], value)}


def check_effect(study: Settings, vary: Iterable[str], origin: str) -> None:
    """A choice that is skipped would seem to be one that the result survives."""
    recipe = {f"expression.{key}" for key in ("recipe", "normalise", "log", "genes", "scale")}
    skipped = sorted(recipe & set(vary))
    if "obsm" in study.get("expression", {}) and skipped:
        raise InputError(f"{origin}: {skipped[0]} has no effect, as expression.obsm is used.")
