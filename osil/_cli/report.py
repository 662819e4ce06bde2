"""`osil report`: write a study for a file, and run it."""

import re
import textwrap
import warnings
from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from osil._base.errors import InputError
from osil._cli.reading import implied_kind, reading_keys, say
from osil._pipeline.schema import read_yaml
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import NAME_RULE, is_study_name, study_files
from osil._prepare.plan import Plan
from osil._prepare.recognise import recognise

_STUDIES = Path("config/studies")
_PREAMBLE = "# Written by `osil report`. After an edit, run: osil run --config studies={}\n"
_BATCH = "# Batches are never corrected unasked. To correct for a column:\n# batch: sample\n"
_NAMES = "# To name clusters:\n# names: {0: B cells, 1: T cells}\n"


def write_study(options: Namespace) -> str:
    """The name of a study of the file: a new one, or one that an earlier call left."""
    files = options.files
    for file in files:
        if not file.exists():
            raise InputError(f"{file}: No such file or directory.")
    if options.name and not is_study_name(options.name):
        raise InputError(f"--name {options.name}: {NAME_RULE}")
    given = _given(options)
    stem = options.name or (_name(files[0]) if len(files) == 1 else "pooled")
    for name in (f"{stem}-{number}" if number > 1 else stem for number in count(1)):
        taken = [p for end in ("yaml", "yml") if (p := _STUDIES / f"{name}.{end}").exists()]
        if not taken and name in study_files() and StoredStudy(name).reports.exists():
            say(f"reports/{name} holds the results of a study that comes with osil, and is left.")
        elif not taken and is_study_name(name):
            break
        if taken and _agrees(read_yaml(taken[0]), files, given):
            say(f"{taken[0]} already describes this file, and is used as it is.")
            return name
        if taken:
            say(f"{taken[0]} has another file or other options, and is left as it is.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the run repeats those that apply
        plan = recognise(files, given)
    if plan.findings:
        say(f"{files[0]}{' and the others' * (len(files) > 1)}: {' '.join(plan.findings)}")
    if options.no_compare:
        plan.set("compare", False, "Stop at the page, and run no other method.")
    text = _as_yaml(files, plan)
    try:
        _STUDIES.mkdir(parents=True, exist_ok=True)
        with (_STUDIES / f"{name}.yaml").open("x", encoding="utf-8") as file:
            file.write(_PREAMBLE.format(name) + text + _NAMES)
    except OSError as error:
        raise InputError(f"cannot write in {_STUDIES.absolute()}: {error.strerror}.") from None
    say(f"Wrote {_STUDIES / name}.yaml; edit it if that is wrong.")
    return name


def _as_yaml(files: list[Path], plan: Plan) -> str:
    paths, lines = [*map(_path, files)], []
    for key, value in ({"path": paths if paths[1:] else paths[0]} | plan.keys).items():
        # A line break in a column's name must not end the comment.
        reason = "".join(x if x.isprintable() else " " for x in plan.reasons.get(key, ""))
        lines += [f"# {line}\n" for line in textwrap.wrap(reason, 98)]
        lines.append(yaml.safe_dump({key: value}, sort_keys=False, allow_unicode=True))
    if plan.keys["kind"] == "expression" and "batch" not in plan.keys:
        lines.append(_BATCH)
    return "".join(lines)


def compares(name: str) -> bool:
    path = next(_STUDIES.glob(f"{name}.y*ml"))
    if not (wanted := read_yaml(path).get("compare", True)):
        say(f"For the comparison with other methods, remove `compare: false` from {path}.")
    return bool(wanted)


def _given(options: Namespace) -> dict[str, Any]:
    given = reading_keys(options)
    implied = implied_kind(given)
    keys = {"kind": options.kind or (implied if implied != "features" else None)}
    keys |= {"batch": options.batch, "quality_control": False if options.no_qc else None}
    return {key: value for key, value in keys.items() if value is not None} | given


def _name(file: Path) -> str:
    name = re.sub(r"\.(gz|bz2|xz|zip)$", "", file.resolve().name if file.is_dir() else file.name)
    stem = name if file.is_dir() else Path(name).stem
    return re.sub(r"[^A-Za-z0-9_-]+", "_", stem).strip("_-")[:56] or "study"


def _path(file: Path) -> str:
    """Relative if the file is in this folder, so that the folder can move."""
    path = file.absolute()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _agrees(study: Any, files: list[Path], given: dict[str, Any]) -> bool:
    if not isinstance(study, dict) or not isinstance(paths := study.get("path"), str | list):
        return False
    own = [
        Path(str(x)).expanduser().resolve() for x in ([paths] if isinstance(paths, str) else paths)
    ]
    obsm = isinstance(recipe := study.get("expression"), dict) and recipe.get("obsm")
    if obsm and given.get("select") in (obsm, f"obsm/{obsm}"):
        study = study | {"select": given["select"]}
    wanted = given.items()
    return own == [x.resolve() for x in files] and all(
        _covers(study.get(key), value) for key, value in wanted
    )


def _covers(written: Any, given: Any) -> bool:
    """We may have added to what the user gave."""
    if isinstance(given, dict) and isinstance(written, dict):
        return given.items() <= written.items()
    return written == given
