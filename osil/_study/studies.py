"""Study files: find, load, migrate and check them."""

import json
import re
import textwrap
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any

import yaml

from osil._core.distances.metrics import DEFAULT_METRICS, canonical_metric
from osil._core.errors import InputError, portable, suggest
from osil._study import ROOT
from osil._study.catalogue import METHODS
from osil._study.config import custom_methods_for, settings_for
from osil._study.custom_code import code_digest
from osil._study.fetch import contested_names, urls_of
from osil._study.files import Files, read_record
from osil._study.ranges import ks_of, months_of, years_of
from osil._study.yaml_files import WITH_FILES, Settings, parse_yaml, read_yaml, schema_of, validate

# --- Open the study files of earlier releases, so that their clusters and names hold.


_GONE = ("version", "pool", "gaps", "store_matrix", "landmarks", "answer")
_OLD_FIRST_LINE = "# Written by `osil report`. After an edit"  # of releases 2 to 4
# What an absent key meant.
_NOES: dict[str, dict[str, Any]] = {
    "features": {"transform": "none", "scale": False, "rank": "all", "by": False},
    "expression": {"quality_control": False, "symbols": False, "subtypes": False},
}
_RECIPE = {"recipe": "paper", "normalise": True, "log": True, "min_count": 0}


def migrated(study: dict[str, Any], text: str) -> dict[str, Any]:
    """The keys as this release reads them. `text` is the whole file, with its comments.

    A file that `osil report` wrote lists decisions, and an absent key meant no. Now an absent key
    is inferred, so those noes are filled in. The keys have not been checked yet.
    """
    keys = {key: value for key, value in study.items() if key not in _GONE}
    if study.get("answer") == "optimum" and "clusters" not in study:
        keys.setdefault("method", "osil-deep")
    if isinstance(keys.get("vary"), dict) and set(keys["vary"]) & set(_GONE):
        keys["vary"] = {key: values for key, values in keys["vary"].items() if key not in _GONE}
        if not keys["vary"]:
            del keys["vary"]
    lists_all, kind = study.get("version") == 2, str(study.get("kind"))
    if kind not in DEFAULT_METRICS or not (lists_all or text.startswith(_OLD_FIRST_LINE)):
        return keys

    def fill(key: str, noes: dict[str, Any]) -> None:
        if isinstance(keys.get(key, {}), dict):
            keys[key] = noes | keys.get(key, {})

    noes = {"metric": DEFAULT_METRICS[kind], "coordinates": False} | _NOES.get(kind, {})
    if kind == "expression":
        has_obsm = isinstance(keys.get("expression"), dict) and "obsm" in keys["expression"]
        fill("expression", {"components": "auto"} if has_obsm else _RECIPE)
    if lists_all:
        fill("roles", {"*": "measurement"})
        noes["missing"] = []
        _number_by_place(keys)
        if kind == "features":
            fill("weights", {"*": 1})
        if kind == "features" and not keys.get("long"):  # a long table's zeros were not listed
            noes["blanks"] = "gap"
    elif kind == "features":  # these left names and totals to the reader, and used no category
        noes["categories"] = False
    return keys | {key: no for key, no in noes.items() if key not in keys}


def _number_by_place(keys: dict[str, Any]) -> None:
    """Release 4 numbered a headerless table's measurements among themselves."""
    logged, roles = keys.get("transform_columns"), keys["roles"]
    if not isinstance(logged, list) or not isinstance(roles, dict):
        return
    apart = [str(key).removeprefix("column ") for key in roles if key != "*"]
    if apart and all(x.isdigit() and int(x) > 0 for x in map(str, [*logged, *apart])):
        places = (x for x in count(1) if str(x) not in apart)
        first = [*islice(places, max(map(int, logged), default=0))]
        keys["transform_columns"] = [str(first[int(x) - 1]) for x in logged]


# --- Find, load and check the study files.


PAPER = "batool-hennig-2021"  # its folder in reports/
PAPERS_STUDIES = ("yan", "biase", "goolam", "kolodziejczyk", "veronica", "france")
_WORDS = ("title", "unit", "notes", "citation", "of_the_paper")
FOR_THE_ANSWER = ("method", "k", "custom_method")
FOR_THE_PAGE = (
    *(*_WORDS, *FOR_THE_ANSWER),
    *("names", "markers", "conditions", "close_calls", "compare"),
)
FOR_THE_COMPARISON = (*_WORDS, "panels", "vary")
# The prepared data depend on none of these keys.
NOT_FOR_PREPARING = (*FOR_THE_PAGE, *FOR_THE_COMPARISON, "contested")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_RESERVED = ("all", "logs", "simulation", PAPER)
NAME_RULE = (
    "a study's name becomes a folder, so use only letters, digits, _ and -, "
    f"and none of: {', '.join(_RESERVED)}."
)
_PREAMBLE = (
    "# The complete study: your keys, and those that were inferred, each with its reason.\n"
    "# To overrule one, write it in config/studies/{}.yaml. An edit here changes nothing.\n"
)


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
        contested = contested_names(urls_of(study), addresses)
        if contested:
            study["contested"] = contested
    return studies


def unchecked(path: Path) -> Settings:
    """What can be read of any study, even one that is not to run and has mistakes."""
    with suppress(InputError):
        study = read_yaml(path)
        if isinstance(study, dict):
            return study
    return {}


def sources_of(study: Settings) -> list[Path]:
    """The files that an unchecked study of the working folder names under `path`."""
    listed = study.get("path", [])
    return [Path(str(x)).expanduser() for x in (listed if isinstance(listed, list) else [listed])]


def papers_studies(folder: Path = Path()) -> list[str]:
    files = study_files(folder)
    names = (name for name in PAPERS_STUDIES if name in files)
    return [name for name in names if is_of_the_paper(name, unchecked(files[name]))]


def is_of_the_paper(name: str, keys: Settings) -> bool:
    """An edited copy of our file is still the paper's study; a user's own `france` is not."""
    path = ROOT / f"config/studies/{name}.yaml"
    shipped = unchecked(path) if name in PAPERS_STUDIES and path.exists() else {}
    marks = {"url", "sha256", "path", "expect", "title", "citation"} & set(shipped)
    return any(keys.get(key) == shipped[key] for key in marks)


def is_study_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and name.lower() not in _RESERVED


def load_study(path: Path, config: Settings) -> Settings:
    if not is_study_name(path.stem):
        raise InputError(f"{path}: {NAME_RULE}")
    return completed(read_study(path), path.stem, path.parents[2], config, str(path))


def study_from_text(text: str, path: Path, config: Settings) -> Settings:
    """As if the file at this path held the text."""
    keys = parse_yaml(text, path)
    keys = migrated(keys, text) if isinstance(keys, dict) else keys
    return completed(keys, path.stem, path.parents[2], config, str(path))


def read_study(path: Path) -> Settings:
    """The user's keys. Those that an earlier release wrote are migrated."""
    keys = read_yaml(path)
    return migrated(keys, path.read_text(errors="replace")) if isinstance(keys, dict) else keys


def completed(given: Settings, name: str, root: Path, config: Settings, origin: str) -> Settings:
    """The user's keys, checked and in one form. Their paths are relative to the root."""
    validate(given, schema_of("study"), origin)
    given = json.loads(json.dumps(given, default=str))  # a column called 2019 is named by text
    custom = custom_methods_for(name, config)
    methods = [*METHODS, *config["custom_methods"], *custom]
    config = settings_for(name, config)
    study = {key: config[key] for key in ("k_min", "k_max", "min_cluster_size")} | given
    study["k_cap"], study["k_max"] = study["k_max"], study["k_max"] or 12
    study = {"name": name, "title": name, "panels": []} | study
    study["of_the_paper"] = is_of_the_paper(name, given)
    if isinstance(study.get("path"), list):
        study["path"], *more = study["path"]
        study["more_paths"] = [_located(other, root) for other in more]
    for key in ("labels", "clusters"):
        if isinstance(study.get(key), str):
            study[key] = {"column": study[key]}
    if isinstance(study.get("where"), str):
        study["where"] = [study["where"]]
    study.setdefault("compare", "clusters" not in study)
    try:
        if "metric" in study:
            study |= _metric(study["metric"], config)
        _check_combinations(study)
        _check_panels(study["panels"], methods)
        if "method" in study:
            study |= _method(study["method"], custom)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    for part in (study, *(study[key] for key in WITH_FILES if study.get(key))):
        for key in {"path", "outline"} & set(part):
            part[key] = _located(part[key], root)
    return study


def for_preparing(study: Settings) -> Settings:
    return {key: value for key, value in study.items() if key not in NOT_FOR_PREPARING}


def only(study: Settings, keys: tuple[str, ...]) -> Settings:
    return {key: study[key] for key in keys if key in study}


def with_inferred(files: Files, keys: Settings) -> Settings:
    """The complete study, as it was prepared, with the user's keys for a later step."""
    return {"unit": "samples"} | read_record(files.input("receipt.json"))["study"] | keys


def as_study_file(study: Settings, reasons: dict[str, str]) -> str:
    """The complete study, with the reason for each inferred key."""
    keys = study | {"k_max": study["k_cap"]}
    if "more_paths" in study:
        keys["path"] = [study["path"], *study["more_paths"]]
    lines = [_PREAMBLE.format(study["name"])]
    for key in schema_of("study")["properties"]:
        if keys.get(key) is not None:
            # A column's name may hold anything, and must not end the comment.
            reason = "".join(x if x.isprintable() else " " for x in reasons.get(key, ""))
            lines += [f"# {line}\n" for line in textwrap.wrap(reason, 98)]
            value = portable(keys[key])
            lines.append(yaml.safe_dump({key: value}, sort_keys=False, allow_unicode=True))
    return "".join(lines)


def _metric(name: str, config: Settings) -> Settings:
    """People pass study files around, so one may only pick among the config's functions."""
    if ":" in name:
        raise InputError(
            "a study file cannot name code. Give the function a name under `custom_metrics` in "
            "config/config.yaml, and write that name here."
        )
    if name in config["custom_metrics"]:
        call = config["custom_metrics"][name]
        return {"metric": name, "custom_metric": {"call": call, "code": code_digest(call)}}
    return {"metric": canonical_metric(name, config["custom_metrics"])}


def _method(name: str, custom: Settings) -> Settings:
    if name in custom:
        return {"custom_method": custom[name] | {"code": code_digest(custom[name]["call"])}}
    if name not in METHODS:
        raise InputError(f"method: '{name}' is not known. {suggest(name, [*METHODS, *custom])}")
    return {}


def _located(name: str, root: Path) -> str:
    path = root / Path(name).expanduser()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def check_urls(study: Settings) -> None:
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


def _check_combinations(study: Settings) -> None:
    if sum(key in study for key in ("path", "url", "scanpy_dataset")) != 1:
        raise InputError("give either 'path' (a file) or 'url' (an address to download).")
    check_urls(study)
    if "://" in study.get("path", ""):
        raise InputError("an address goes under 'url', not 'path'.")
    if study["k_min"] > study["k_max"]:
        raise InputError(f"k_min ({study['k_min']}) is above k_max ({study['k_max']}).")
    if "select" in study and "obsm" in study.get("expression", {}):
        raise InputError("give 'select' or 'expression.obsm', not both.")
    if "clusters" in study and (study["compare"] or "vary" in study):
        raise InputError("'clusters' are judged as given, so 'compare' and 'vary' do not apply.")
    if "clusters" in study and {"method", "k"} & {*study}:
        raise InputError("'clusters' are judged as given, so 'method' and 'k' do not apply.")
    for key, parse in (("k", ks_of), ("years", years_of), ("months", months_of)):
        if key in study:
            parse(study[key])
    if "labels" in study:
        labels = study["labels"]
        others = {"select", "pattern", "line"} & set(labels)
        if len(others) + bool({"column", "path"} & set(labels)) != 1:
            raise InputError("labels come from one of: column (and path), select, pattern, line.")
        try:
            if re.compile(labels.get("pattern", "()")).groups != 1:
                raise InputError("labels.pattern needs exactly one (group), around the label.")
        except re.error as error:
            raise InputError(f"labels.pattern is not a regular expression: {error}.") from None


def _check_panels(panels: list[Settings], methods: list[str]) -> None:
    for name in (panel["method"] for panel in panels):
        if name not in methods:
            raise InputError(f"panels: '{name}' is not a method. {suggest(name, methods)}")
