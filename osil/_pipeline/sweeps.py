"""Turn a study's `vary` into one study for each combination of its values."""

import math
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from osil._base.errors import InputError
from osil._pipeline.records import digest
from osil._pipeline.schema import Settings, read_yaml, schema_of, validate
from osil._pipeline.studies import NOT_FOR_PREPARING, completed

# These say which data there are, or change no clustering.
_FIXED = (
    *("path", "url", "scanpy_dataset", "sha256", "expect", "labels", "coordinates"),
    *("clusters", "embedding", "landmarks", "store_matrix", *NOT_FOR_PREPARING),
)


class Variant(NamedTuple):
    values: Settings  # of the keys that vary
    study: Settings


def variants(path: Path, vary: Settings, config: Settings, most: int) -> dict[str, Variant]:
    """By names that stay the same when values are added, so that finished jobs are kept."""
    if (count := math.prod(map(len, vary.values()))) > most:
        sizes = " × ".join(str(len(values)) for values in vary.values())
        raise InputError(
            f"{path}: vary has {sizes} = {count:,} combinations, and each runs every method. "
            f"List fewer values, or raise limits.combinations above {most:,}."
        )
    for key in vary:
        if str(key).split(".")[0] in _FIXED:
            raise InputError(
                f"{path}: vary: '{key}' cannot vary; only how the data are read, prepared and "
                "clustered can. For other data, write another study."
            )
    given, found = read_yaml(path), {}
    for combination in product(*vary.values()):
        values, changed = dict(zip(vary, combination, strict=True)), given
        for key, value in values.items():
            if key == "seed":  # a setting of the run, and no key of a study
                validate(value, schema_of("config")["properties"]["seed"], f"{path}: vary: seed")
                continue
            changed = _with(changed, str(key).split("."), value)
        origin = f"{path}, with " + ", ".join(f"{key}: {x}" for key, x in values.items())
        study = completed(changed, path, config, origin)
        _check_effect(study, vary, origin)
        own = {key: value for key, value in study.items() if key not in NOT_FOR_PREPARING}
        found[digest(values)] = Variant(values, own)
    return found


def _with(settings: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return value
    own = settings if isinstance(settings, dict) else {}
    return own | {keys[0]: _with(own.get(keys[0]), keys[1:], value)}


def _check_effect(study: Settings, vary: Settings, origin: str) -> None:
    """A choice that is skipped would seem to be one that the result survives."""
    recipe = {f"expression.{key}" for key in ("recipe", "normalise", "log", "genes", "scale")}
    if "obsm" in study.get("expression", {}) and (skipped := sorted(recipe & set(vary))):
        raise InputError(f"{origin}: {skipped[0]} has no effect, as expression.obsm is used.")
