"""`osil report`: write a study for a file, and run it."""

import re
import warnings
from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from osil._cli.reading import kind_of_metric, reading_keys, say
from osil._errors import InputError
from osil._metrics import canonical_metric
from osil._pipeline.settings import NAME_RULE, is_study_name, read_yaml
from osil._prepare.recognise import recognise

_STUDIES = Path("config/studies")
_PREAMBLE = "# Written by `osil report`. After an edit, run: osil run --config studies={}\n"
_NAMES = "# To name clusters:\n# names: {0: B cells, 1: T cells}\n"


def write_study(options: Namespace) -> str:
    """The name of a study of the file: a new one, or one that an earlier call left."""
    if not options.file.exists():
        raise InputError(f"{options.file}: No such file or directory.")
    if options.name and not is_study_name(options.name):
        raise InputError(f"--name {options.name}: {NAME_RULE}")
    given = _given(options)
    stem = options.name or _name(options.file)
    for name in (f"{stem}-{number}" if number > 1 else stem for number in count(1)):
        taken = [p for end in ("yaml", "yml") if (p := _STUDIES / f"{name}.{end}").exists()]
        if not taken and is_study_name(name):
            break
        if taken and _agrees(read_yaml(taken[0]), options.file, given):
            say(f"{taken[0]} already describes this file, and is used as it is.")
            return name
        if taken:
            say(f"{taken[0]} has another file or other options, and is left as it is.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the run repeats those that apply
        study, findings = recognise(options.file, given)
    say(f"{options.file}: {' '.join(findings)}")
    text = yaml.safe_dump(
        {"path": _path(options.file)} | study | ({"compare": False} if options.no_compare else {}),
        sort_keys=False,
        allow_unicode=True,
    )
    try:
        _STUDIES.mkdir(parents=True, exist_ok=True)
        with (_STUDIES / f"{name}.yaml").open("x", encoding="utf-8") as file:
            file.write(_PREAMBLE.format(name) + text + _NAMES)
    except OSError as error:
        raise InputError(f"cannot write in {_STUDIES.absolute()}: {error.strerror}.") from None
    say(f"Wrote {_STUDIES / name}.yaml; edit it if that is wrong.")
    return name


def compares(name: str) -> bool:
    path = next(_STUDIES.glob(f"{name}.y*ml"))
    if not (wanted := read_yaml(path).get("compare", True)):
        say(f"For the comparison with other methods, remove `compare: false` from {path}.")
    return bool(wanted)


def _given(options: Namespace) -> dict[str, Any]:
    metric = options.metric and canonical_metric(options.metric)
    implied = metric and kind_of_metric(metric)
    kind = options.kind or (implied if implied != "features" else None)
    keys = {"kind": kind, "metric": metric, "labels": options.labels, "scale": options.scale}
    return {key: value for key, value in keys.items() if value is not None} | reading_keys(options)


def _name(file: Path) -> str:
    name = re.sub(r"\.(gz|bz2|xz|zip)$", "", file.resolve().name if file.is_dir() else file.name)
    stem = name if file.is_dir() else Path(name).stem
    return re.sub(r"[^A-Za-z0-9_-]+", "_", stem).strip("_-")[:56] or "study"


def _path(file: Path) -> str:
    """Relative if the file is in this folder, so that the folder can move."""
    path = file.absolute()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _agrees(study: Any, file: Path, given: dict[str, Any]) -> bool:
    if not isinstance(study, dict) or not isinstance(study.get("path"), str):
        return False
    same = Path(study["path"]).expanduser().resolve() == file.resolve()
    return same and all(study.get(key) == value for key, value in given.items())
