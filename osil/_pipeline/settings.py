"""Load and check the run's settings and the study files."""

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from osil._base.errors import InputError, suggest
from osil._distances.metrics import DEFAULT_METRICS, canonical_metric
from osil._pipeline import ROOT
from osil._pipeline.addresses import contested_names, urls_of
from osil._pipeline.catalogue import METHODS

Settings = dict[str, Any]
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_RESERVED = ("all", "logs", "simulation")
NAME_RULE = (
    "a study's name becomes a folder, so use only letters, digits, _ and -, "
    f"and none of: {', '.join(_RESERVED)}."
)
_ONLY_FOR = dict.fromkeys(("quality_control", "batch", "symbols"), "expression")
_ONLY_FOR |= {"transform": "features", "maxima": "series"}
_SCALARS = ("integer", "number", "boolean", ["integer", "null"])
_RECIPES = {
    "paper": {},
    "standard": {"genes": 2000},
}  # where they differ from the schema's defaults


class _Loader(yaml.SafeLoader):
    """PyYAML lets a repeated key replace the first in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        keys = [key.value for key, _ in node.value]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise yaml.YAMLError(f"the key '{repeated[0]}' appears twice")
        for key, value in node.value:
            if key.value == "names" and isinstance(value, yaml.MappingNode):
                for part in (x for pair in value.value for x in pair):
                    if isinstance(part, yaml.ScalarNode):  # the group 2.10 is not the group 2.1
                        part.tag = self.DEFAULT_SCALAR_TAG
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> Any:
    try:
        return yaml.load(path.read_bytes(), _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None


@cache
def _schema(name: str) -> Settings:
    schema = read_yaml(ROOT / f"workflow/schemas/{name}.yaml")
    if name == "config":
        schema["properties"]["methods"]["items"]["enum"] = [*METHODS]
    return schema


def _validate(settings: Any, schema: Settings, origin: object) -> None:
    errors = jsonschema.Draft202012Validator(schema).iter_errors(settings)
    # A misspelt key also makes a required one missing; the misspelling is the cause.
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        message = error.message
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            wrong = next(key for key in error.instance if key not in known)
            owners = [k for k, sub in known.items() if wrong in sub.get("properties", ())]
            advice = f"It belongs under '{owners[0]}:'." if owners else suggest(wrong, known)
            message = f"unknown key '{wrong}'. {advice}"
        elif error.validator == "enum":
            message = (
                f"'{error.instance}' is not known. {suggest(error.instance, error.schema['enum'])}"
            )
        elif error.validator == "type" and not error.path:
            message = "expected lines of `key: value`, with a space after the colon."
        place = ".".join(part for part in error.path if isinstance(part, str))
        raise InputError(f"{origin}: {place + ': ' if place else ''}{message}")


def _typed(value: Any, schema: Settings) -> Any:
    """Snakemake's --config leaves nested numbers, `true` and `a,b` as text."""
    if isinstance(value, dict):
        return {k: _typed(v, schema.get("properties", {}).get(k, {})) for k, v in value.items()}
    if isinstance(value, str) and schema.get("type") == "array":
        value = value.split(",")
    if isinstance(value, list):
        return [_typed(item, schema.get("items", {})) for item in value]
    if isinstance(value, str) and schema.get("type") in _SCALARS:
        return yaml.safe_load(value)
    return value


def checked_config(given: Settings) -> Settings:
    """With the defaults filled in."""
    config = _typed(read_yaml(ROOT / "config/config.yaml"), _schema("config"))
    for key, value in _typed(given, _schema("config")).items():
        nested = isinstance(value, dict) and isinstance(config.get(key), dict)
        config[key] = config[key] | value if nested else value
    _validate(config, _schema("config"), "config")
    if isinstance(config["mirrors"], str):  # not split like other lists: a path may hold a comma
        config["mirrors"] = [config["mirrors"]]
    return config


def load_studies(config: Settings, folder: Path = Path()) -> dict[str, Settings]:
    """The studies to run: the packaged ones, and those of the working folder, which win."""
    files = {}
    for root in (ROOT, folder):
        for path in sorted((root / "config/studies").glob("[!.]*")):
            if path.suffix in (".yaml", ".yml"):
                if path.suffix == ".yml" and path.with_suffix(".yaml").exists():
                    raise InputError(f"{path} and its .yaml twin name the same study. Keep one.")
                files[path.stem] = path
    names = sorted(files) if config["studies"] == ["all"] else config["studies"]
    for name in names:
        if name not in files:
            raise InputError(f"There is no config/studies/{name}.yaml. {suggest(name, files)}")
    studies = {name: load_study(files[name], config) for name in names}
    addresses = [_addresses(path) for path in files.values()]
    for study in studies.values():
        if contested := contested_names(urls_of(study), addresses):
            study["contested"] = contested
    return studies


def _addresses(path: Path) -> list[str]:
    """Of any study, even one that is not to run and has mistakes."""
    with suppress(InputError):
        if isinstance(study := read_yaml(path), dict):
            return urls_of(study)
    return []


def is_study_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and name.lower() not in _RESERVED


def load_study(path: Path, config: Settings) -> Settings:
    """A study with its defaults filled in, and its paths relative to the working folder."""
    if not is_study_name(path.stem):
        raise InputError(f"{path}: {NAME_RULE}")
    given = read_yaml(path)
    _validate(given, _schema("study"), path)
    study = {key: config[key] for key in ("k_min", "k_max", "min_cluster_size")} | given
    study["k_cap"], study["k_max"] = study["k_max"], study["k_max"] or 12
    study = {
        "answer": "autosil",
        "name": path.stem,
        "title": path.stem,
        "unit": "samples",
        "panels": [],
    } | study
    if isinstance(study.get("path"), list):
        study["path"], *more = study["path"]
        study["more_paths"] = [_located(own, path.parents[2]) for own in more]
    if isinstance(study.get("labels"), str):
        study["labels"] = {"column": study["labels"]}
    if study["kind"] == "expression":
        own = study.get("expression", {})
        study["expression"] = _defaults("expression") | _RECIPES[own.get("recipe", "paper")] | own
    if "coordinates" in study:
        study["coordinates"] = _defaults("coordinates") | study["coordinates"]
    try:
        study["metric"] = canonical_metric(study.get("metric", DEFAULT_METRICS[study["kind"]]))
        _check_combinations(study)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for part in (study, study.get("labels", {}), study.get("coordinates", {})):
        for key in {"path", "outline"} & set(part):
            part[key] = _located(part[key], path.parents[2])
    return study


def _defaults(section: str) -> Settings:
    keys = _schema("study")["properties"][section]["properties"]
    return {key: rules["default"] for key, rules in keys.items() if "default" in rules}


def _located(name: str, root: Path) -> str:
    path = root / Path(name).expanduser()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _check_combinations(study: Settings) -> None:
    if sum(key in study for key in ("path", "url", "scanpy_dataset")) != 1:
        raise InputError("give either 'path' (a file) or 'url' (an address to download).")
    for url in urls_of(study):
        if url.startswith("ftp://"):
            raise InputError(
                f"url: FTP is not supported. NCBI (with GEO), EBI and Ensembl serve the same files "
                f"by HTTPS: write https://{url.removeprefix('ftp://')}"
            )
        if not url.startswith(("http://", "https://")):
            raise InputError(
                f"url: '{url}' does not start with https://. A file goes under 'path'."
            )
    if "://" in study.get("path", ""):
        raise InputError("an address goes under 'url', not 'path'.")
    if study["k_min"] > study["k_max"]:
        raise InputError(f"k_min ({study['k_min']}) is above k_max ({study['k_max']}).")
    if "expression" in study and study["kind"] != "expression":
        raise InputError("the 'expression' settings apply only to 'kind: expression'.")
    for key, kind in _ONLY_FOR.items():
        if study.get(key, "none") not in (False, "none") and study["kind"] != kind:
            raise InputError(f"'{key}' applies only to 'kind: {kind}'.")
    if study.get("quality_control") and "obsm" in study["expression"]:
        raise InputError("'quality_control' needs the counts, which 'expression.obsm' skips.")
    if study.get("scale") and study["kind"] != "features":
        raise InputError("'scale' applies only to 'kind: features'; genes have `expression.scale`.")
    if "select" in study and "obsm" in study.get("expression", {}):
        raise InputError("give 'select' or 'expression.obsm', not both.")
    if study["metric"] == "gower" and study["kind"] != "features":
        raise InputError("'metric: gower' applies only to 'kind: features'.")
    if (study["kind"] == "distances") != (study["metric"] == "precomputed"):
        raise InputError("'kind: distances' and 'metric: precomputed' go together.")
    if labels := study.get("labels"):
        sources = [{"column", "path"} & set(labels), "select" in labels, "pattern" in labels]
        if sum(map(bool, sources)) != 1:
            raise InputError("labels come from one of: column (and path), select, pattern.")
        try:
            if re.compile(labels.get("pattern", "()")).groups != 1:
                raise InputError("labels.pattern needs exactly one (group), around the label.")
        except re.error as error:
            raise InputError(f"labels.pattern is not a regular expression: {error}.") from None
    for panel in study["panels"]:
        if panel["method"] not in METHODS:
            name = panel["method"]
            raise InputError(f"panels: '{name}' is not a method. {suggest(name, METHODS)}")
