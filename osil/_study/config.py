"""Load and check the settings of a run."""

import re
from collections.abc import Iterable
from pathlib import Path

from osil._core.distances.metrics import ALIASES, METRICS
from osil._core.errors import InputError, suggest
from osil._study import ROOT
from osil._study.catalogue import DEFAULT_METHODS, METHODS, PEERS
from osil._study.yaml_files import Settings, defaults, read_yaml, schema_of, typed, validate

CONFIG = Path("config/config.yaml")
_CUSTOM_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,63}")
_TAKEN = {
    "custom_methods": (*METHODS, "sample", "autosil_outlier", "answer"),  # in the tables
    "custom_metrics": (*METRICS, *ALIASES),
}
_MERGED = ("limits", "trust", "simulation")  # of these, one gives only the keys that change


def checked_config(given: Settings) -> Settings:
    """With the defaults filled in."""
    schema = schema_of("config")
    # In a checkout, the shipped file is the user's own, and may be older than some keys.
    config = defaults(schema) | {"limits": defaults(schema["properties"]["limits"])}
    for layer in (read_yaml(ROOT / CONFIG), given):
        config = _overridden(config, typed(layer, schema))
    validate(config, schema, "config")
    if isinstance(config["mirrors"], str):  # not split like other lists: a path may hold a comma
        config["mirrors"] = [config["mirrors"]]
    _check_names(config, "config")
    for name, changes in config["per_study"].items():
        _check_names(_overridden(config, changes), f"config: per_study.{name}")
    simulated = config["simulation"]["methods"]
    _check_methods(simulated, config["custom_methods"], "config: simulation.methods")
    return config


def folder_config() -> Settings:
    """For the commands, which do not get it from Snakemake."""
    given = (read_yaml(CONFIG) if CONFIG.exists() else None) or {}
    if not isinstance(given, dict):
        raise InputError(f"{CONFIG}: expected lines of `key: value`, with a space after the colon.")
    return checked_config(given)


def custom_methods_for(study: str, config: Settings) -> Settings:
    """Also those that are not compared."""
    return _overridden(config, config["per_study"].get(study, {}))["custom_methods"]


def settings_for(study: str, config: Settings, joining: Iterable[str] = ()) -> Settings:
    """The settings that one study runs with. Custom methods, and any others, join the default."""
    settings = _overridden(config, config["per_study"].get(study, {}))
    custom = settings["custom_methods"]
    if settings["methods"] == DEFAULT_METHODS:
        settings["methods"] = [*dict.fromkeys([*DEFAULT_METHODS, *joining, *custom])]
    used = {name: x for name, x in (PEERS | custom).items() if name in settings["methods"]}
    return settings | {"custom_methods": used}


def _overridden(config: Settings, changes: Settings) -> Settings:
    merged = {
        key: config[key] | changes[key]
        for key in _MERGED
        if isinstance(config.get(key), dict) and isinstance(changes.get(key), dict)
    }
    return config | changes | merged


def _check_names(config: Settings, origin: str) -> None:
    for key, taken in _TAKEN.items():
        for name in config[key]:
            if not isinstance(name, str) or not _CUSTOM_NAME.fullmatch(name):
                raise InputError(
                    f"{origin}: {key}: the name '{name}' must start with a letter, and hold only "
                    "letters, digits, _ and -."
                )
            if name in taken:
                raise InputError(f"{origin}: {key}: osil uses the name '{name}'. Choose another.")
    for name, method in config["custom_methods"].items():
        if method.get("k") in method.get("with", {}):
            raise InputError(
                f"{origin}: custom_methods.{name}: '{method['k']}' is under both `k` and `with`. "
                "Keep `k` to try every number of clusters, or `with` to fix one."
            )
    _check_methods(config["methods"], PEERS | config["custom_methods"], f"{origin}: methods")


def _check_methods(names: list[str], custom: Settings, origin: str) -> None:
    known = [*METHODS, *custom]
    for name in names:
        if name not in known:
            raise InputError(f"{origin}: '{name}' is not known. {suggest(name, known)}")
