"""What a study's results were made from. Each of its two pages leaves such a record."""

import json
from collections.abc import Collection
from pathlib import Path

from osil._pipeline.config import settings_for
from osil._pipeline.custom_code import code_digest
from osil._pipeline.files import Files
from osil._pipeline.fingerprint import fingerprint
from osil._pipeline.fingerprint import versions as versions
from osil._pipeline.records import digest, read_record
from osil._pipeline.schema import Settings
from osil._pipeline.studies import NOT_FOR_PREPARING

_FOR_THE_ANSWER = ("seed", "k_min", "k_max", "min_cluster_size", "limits")
_FOR_THE_COMPARISON = (*_FOR_THE_ANSWER, "methods", "trust", "custom_methods", "sensitivity")
# Those that the paper's page checks against the paper's.
_CHOICES = (
    *("metric", "k_min", "k_max", "min_cluster_size", "expression"),
    *("quality_control", "batch", "ignore", "maxima"),
)


def with_code(custom: Settings, methods: Collection[str]) -> Settings:
    """Custom methods as a job gets them: an edit of their code changes the job's parameters."""
    used = {name: custom[name] for name in methods if name in custom}
    return {name: method | {"code": code_digest(method["call"])} for name, method in used.items()}


def preparation(study: Settings) -> str:
    return digest({key: value for key, value in study.items() if key not in NOT_FOR_PREPARING})


def of_answer(study: Settings, config: Settings) -> Settings:
    record = _record(study, config, _FOR_THE_ANSWER, [study["metric"]], "_answer.find")
    return record | {"study": digest(study.get("names")), "part": part_read(study)}


def part_read(study: Settings) -> str | None:
    """With the file's checksum, it fixes which sample has which row number."""
    keys = {key: study[key] for key in ("select", "header", "long") if key in study}
    return digest(keys) if keys else None


def of_comparison(study: Settings, config: Settings) -> Settings:
    own = settings_for(study["name"], config)
    vary = study.get("vary") or own["sensitivity"]
    metrics = [study["metric"], *vary.get("metric", ())]
    record = _record(study, config, _FOR_THE_COMPARISON, metrics, "_compare.summarise")
    record["custom_versions"] = {
        name: digest(method)
        for name, method in with_code(own["custom_methods"], own["methods"]).items()
    }
    record["choices"] = {key: study[key] for key in _CHOICES if key in study}
    return record | {"study": digest([study.get(key) for key in ("panels", "answer", "vary")])}


def of_simulation(config: Settings) -> Settings:
    methods = config["simulation"]["methods"]
    custom = {name: own for name, own in config["custom_methods"].items() if name in methods}
    return {"seed": config["seed"], "simulation": config["simulation"], "custom_methods": custom}


def _record(
    study: Settings, config: Settings, keys: tuple[str, ...], metrics: list[str], module: str
) -> Settings:
    own = settings_for(study["name"], config)
    calls = {name: call for name, call in own["custom_metrics"].items() if name in metrics}
    code = [fingerprint(f"osil.{name}") for name in ("_prepare.write", module)]
    return {
        "settings": {key: own[key] for key in keys} | {"custom_metrics": calls},
        "preparation": preparation(study),
        "code": digest([code, *map(code_digest, calls.values())]),
    }


def write_provenance(files: Files, target: Path, provenance: Settings) -> None:
    checksums = read_record(files.input("receipt.json"))["checksums"]
    target.write_text(json.dumps(provenance | {"checksums": checksums}, indent=1))
