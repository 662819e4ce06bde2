"""What a study's results were made from. Each of its two pages leaves such a record."""

import json
from collections.abc import Collection
from functools import cache
from importlib.metadata import version
from pathlib import Path

from osil._study.config import custom_methods_for, settings_for
from osil._study.custom_code import code_digest
from osil._study.files import Files, digest, read_record, sha256
from osil._study.results import names_table
from osil._study.studies import FOR_THE_ANSWER, for_preparing, only
from osil._study.yaml_files import Settings

# Those whose versions may change a number.
LIBRARIES = (
    *("numpy", "scipy", "numba", "scikit-learn", "kmedoids"),
    *("igraph", "pandas", "scanpy", "anndata"),
)
_FOR_THE_ANSWER = ("seed", "k_min", "k_max", "min_cluster_size", "limits")
_FOR_THE_COMPARISON = (*_FOR_THE_ANSWER, "methods", "trust", "custom_methods", "sensitivity")
# Those that the paper's page checks against the paper's.
_CHOICES = (
    *("metric", "k_min", "k_max", "min_cluster_size", "expression"),
    *("quality_control", "batch", "ignore", "maxima", "months", "years"),
)


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in ("osil", *LIBRARIES)}


def with_code(custom: Settings, methods: Collection[str]) -> Settings:
    """Custom methods as a job gets them: an edit of their code changes the job's parameters."""
    used = {name: custom[name] for name in methods if name in custom}
    return {name: method | {"code": code_digest(method["call"])} for name, method in used.items()}


def of_answer(study: Settings, config: Settings) -> Settings:
    record = _record(study, config, _FOR_THE_ANSWER, [study.get("metric", "")])
    return record | {"study": digest([study.get("names"), only(study, FOR_THE_ANSWER)])}


def of_comparison(study: Settings, config: Settings) -> Settings:
    settings = settings_for(study["name"], config)
    vary = study.get("vary") or settings["sensitivity"]
    metrics = [study.get("metric", ""), *vary.get("metric", ())]
    record = _record(study, config, _FOR_THE_COMPARISON, metrics)
    custom = with_code(settings["custom_methods"], settings["methods"])
    record["custom_versions"] = {name: digest(method) for name, method in custom.items()}
    return record | {"study": digest([study.get(key) for key in ("panels", "vary")])}


def of_simulation(config: Settings) -> Settings:
    methods = config["simulation"]["methods"]
    custom = {name: call for name, call in config["custom_methods"].items() if name in methods}
    return {"seed": config["seed"], "simulation": config["simulation"], "custom_methods": custom}


def _record(
    study: Settings, config: Settings, keys: tuple[str, ...], metrics: list[str]
) -> Settings:
    settings = settings_for(study["name"], config)
    calls = {name: call for name, call in settings["custom_metrics"].items() if name in metrics}
    recorded = {key: settings[key] for key in keys} | {"custom_metrics": calls}
    if "custom_method" in study:
        used = only(custom_methods_for(study["name"], config), (study["method"],))
        recorded["custom_methods"] = recorded.get("custom_methods", {}) | used
    return {
        "settings": recorded,
        "preparation": digest(for_preparing(study)),
        "code": digest([versions(), *map(code_digest, calls.values())]),
    }


def write_provenance(files: Files, target: Path, provenance: Settings) -> None:
    """With what only the earlier steps know."""
    receipt = read_record(files.input("receipt.json"))
    study, table = receipt["study"], names_table(receipt["study"]["name"])
    known = {
        "checksums": receipt["checksums"],
        "part": receipt["part"],
        "choices": {key: study[key] for key in _CHOICES if key in study},
        "made_from": read_record(files.input("answer.json"))["made_from"],
        "names_table": sha256(table) if table.exists() else None,
    }
    target.write_text(json.dumps(provenance | known, indent=1))
