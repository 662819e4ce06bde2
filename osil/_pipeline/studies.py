"""Find, load and check the study files."""

import re
from contextlib import suppress
from pathlib import Path

from osil._base.errors import InputError, suggest
from osil._distances.metrics import DEFAULT_METRICS, canonical_metric
from osil._pipeline import ROOT
from osil._pipeline.addresses import contested_names, urls_of
from osil._pipeline.catalogue import METHODS
from osil._pipeline.config import settings_for
from osil._pipeline.custom_code import code_digest
from osil._pipeline.schema import WITH_FILES, Settings, defaults, read_yaml, schema_of, validate

PAPER = "batool-hennig-2021"  # its folder in reports/
PAPERS_STUDIES = ("yan", "biase", "goolam", "kolodziejczyk", "veronica", "france")
FOR_THE_PAGE = ("names", "markers", "conditions", "close_calls")
# The prepared data depend on none of these keys.
NOT_FOR_PREPARING = (
    *("title", "unit", "notes", "citation", *FOR_THE_PAGE),
    *("compare", "panels", "answer", "vary", "contested"),
)
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_RESERVED = ("all", "logs", "simulation", PAPER)
NAME_RULE = (
    "a study's name becomes a folder, so use only letters, digits, _ and -, "
    f"and none of: {', '.join(_RESERVED)}."
)
_ONLY_FOR = dict.fromkeys(("quality_control", "batch", "symbols"), "expression")
_ONLY_FOR |= dict.fromkeys(("transform", "weights", "rank"), "features") | {"maxima": "series"}
# Where they differ from the schema's defaults.
_RECIPES = {"paper": {}, **{name: {"genes": 2000} for name in ("standard", "cells", "bulk")}}


def study_files(folder: Path = Path()) -> dict[str, Path]:
    """The packaged ones, and those of the working folder, which win."""
    files = {}
    for root in (ROOT, folder):
        for path in sorted((root / "config/studies").glob("[!.]*")):
            if path.suffix in (".yaml", ".yml"):
                if path.suffix == ".yml" and path.with_suffix(".yaml").exists():
                    raise InputError(f"{path} and its .yaml twin name the same study. Keep one.")
                files[path.stem] = path
    return files


def load_studies(config: Settings, folder: Path = Path()) -> dict[str, Settings]:
    """The studies to run."""
    files = study_files(folder)
    names = sorted(files) if config["studies"] == ["all"] else config["studies"]
    for name in (*names, *config["per_study"]):
        if name not in files:
            raise InputError(f"There is no config/studies/{name}.yaml. {suggest(name, files)}")
    studies = {name: load_study(files[name], config) for name in names}
    addresses = [urls_of(unchecked(path)) for path in files.values()]
    for study in studies.values():
        if contested := contested_names(urls_of(study), addresses):
            study["contested"] = contested
    return studies


def unchecked(path: Path) -> Settings:
    """What can be read of any study, even one that is not to run and has mistakes."""
    with suppress(InputError):
        if isinstance(study := read_yaml(path), dict):
            return study
    return {}


def sources_of(study: Settings) -> list[Path]:
    """The files that an unchecked study of the working folder names under `path`."""
    listed = study.get("path", [])
    return [Path(str(x)).expanduser() for x in (listed if isinstance(listed, list) else [listed])]


def papers_studies(folder: Path = Path()) -> list[str]:
    """An edited copy of our file is still the paper's study; a user's own `france` is not."""
    files, found = study_files(folder), []
    for name in (name for name in PAPERS_STUDIES if name in files):
        path = ROOT / f"config/studies/{name}.yaml"
        own, ours = unchecked(files[name]), unchecked(path) if path.exists() else {}
        marks = {"url", "sha256", "path", "expect", "title", "citation"} & set(ours)
        if any(own.get(key) == ours[key] for key in marks):
            found.append(name)
    return found


def is_study_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and name.lower() not in _RESERVED


def load_study(path: Path, config: Settings) -> Settings:
    if not is_study_name(path.stem):
        raise InputError(f"{path}: {NAME_RULE}")
    return completed(read_yaml(path), path, config, str(path))


def completed(given: Settings, path: Path, config: Settings, origin: str) -> Settings:
    """A study with its defaults filled in, and its paths relative to the working folder."""
    validate(given, schema_of("study"), origin)
    methods = [*METHODS, *config["custom_methods"]]
    config = settings_for(path.stem, config)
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
    for key in ("labels", "clusters"):
        if isinstance(study.get(key), str):
            study[key] = {"column": study[key]}
    if isinstance(study.get("where"), str):
        study["where"] = [study["where"]]
    if "clusters" in study:
        study.setdefault("compare", False)
    if study["kind"] == "expression":
        own = study.get("expression", {})
        study["expression"] = _defaults("expression") | _RECIPES[own.get("recipe", "paper")] | own
    if "coordinates" in study:
        study["coordinates"] = _defaults("coordinates") | study["coordinates"]
    try:
        study |= _metric(study.get("metric", DEFAULT_METRICS[study["kind"]]), config)
        _check_combinations(study)
        _check_panels(study["panels"], [*methods, *config["custom_methods"]])
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    for part in (study, *(study.get(key, {}) for key in WITH_FILES)):
        for key in {"path", "outline"} & set(part):
            part[key] = _located(part[key], path.parents[2])
    return study


def _metric(name: str, config: Settings) -> Settings:
    """People pass study files around, so one may only pick among the config's functions."""
    if ":" in name:
        raise InputError(
            "a study file cannot name code. Give the function a name under `custom_metrics` in "
            "config/config.yaml, and write that name here."
        )
    if call := config["custom_metrics"].get(name):
        return {"metric": name, "custom_metric": {"call": call, "code": code_digest(call)}}
    return {"metric": canonical_metric(name, config["custom_metrics"])}


def _defaults(section: str) -> Settings:
    return defaults(schema_of("study")["properties"][section])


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
    if study["metric"] == "gower" and study.get("weights"):
        raise InputError("'metric: gower' has no 'weights'. Remove one of the two.")
    if (study["kind"] == "distances") != (study["metric"] == "precomputed"):
        raise InputError("'kind: distances' and 'metric: precomputed' go together.")
    if "clusters" in study and (study["compare"] or "vary" in study):
        raise InputError("'clusters' are judged as given, so 'compare' and 'vary' do not apply.")
    if labels := study.get("labels"):
        sources = [{"column", "path"} & set(labels), "select" in labels, "pattern" in labels]
        if sum(map(bool, sources)) != 1:
            raise InputError("labels come from one of: column (and path), select, pattern.")
        try:
            if re.compile(labels.get("pattern", "()")).groups != 1:
                raise InputError("labels.pattern needs exactly one (group), around the label.")
        except re.error as error:
            raise InputError(f"labels.pattern is not a regular expression: {error}.") from None


def _check_panels(panels: list[Settings], methods: list[str]) -> None:
    for name in (panel["method"] for panel in panels):
        if name not in methods:
            raise InputError(f"panels: '{name}' is not a method. {suggest(name, methods)}")
