"""The study file of `osil report`: one that an earlier call wrote, or a new one."""

import re
import shlex
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from osil._base.errors import InputError
from osil._cli.moved_input import follow_input, local_studies
from osil._cli.reading import printable, relative, say
from osil._distances.metrics import METRICS
from osil._meaning.plan import Plan
from osil._pipeline.files import staged
from osil._pipeline.names_table import former_names, names_table
from osil._pipeline.schema import read_yaml
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import NAME_RULE, is_study_name, sources_of, study_files, unchecked

if TYPE_CHECKING:  # a study that exists is run without loading the reader here
    from osil._read.cache import ReadCache

_STUDIES = Path("config/studies")
_PREAMBLE = "# Written by `osil report`. After an edit, run: osil run --config studies={}\n"
_BATCH = "# Batches are never corrected unasked. To correct for a column:\n# batch: sample\n"
_NAMES = "# Name clusters in the page, or here:\n# names: {0: B cells, 1: T cells}\n"
_NO_MATRIX = "Only the comparison needs the n × n distances, and it computes them itself."
# Keys that an option of the same name sets to the same value.
_PLAIN_KEYS = (
    "kind",
    "select",
    "decimal",
    "encoding",
    "metric",
    "transform",
    "maxima",
    "batch",
    "rank",
    "blanks",
)


def choose_study(options: Namespace, given: dict[str, Any]) -> tuple[str, bool]:
    """The name of the files' study, and whether it has yet to be written."""
    files = options.files
    for file in files:
        if not file.exists():
            raise InputError(f"{file}: No such file or directory.")
    if options.name and not is_study_name(options.name):
        raise InputError(f"--name {options.name}: {NAME_RULE}")
    stem = options.name or (_name(files[0], options.where) if len(files) == 1 else "pooled")
    moved, studies = follow_input(files, stem), local_studies()
    if not options.name and stem not in studies:
        heirs = (name for name in studies if name in moved or stem in former_names(name))
        stem = next((name for name in heirs if _is_of(unchecked(studies[name]), files)), stem)
    for number in count(1):
        name = f"{stem}-{number}" if number > 1 else stem
        # A full disk made earlier releases leave empty ones.
        taken = [path for path in _STUDIES.glob(f"{name}.y*ml") if path.stat().st_size]
        if taken and _agrees(study := read_yaml(taken[0]), files, given):
            say(f"{taken[0]} already describes this file, and is used as it is.")
            _say_what_applies(study, given)
            return name, False
        if taken:
            say(f"{taken[0]} has another file or other options, and is left as it is.")
            _say_what_stays(name, unchecked(taken[0]), given)
        elif is_study_name(name) and _is_free(name):
            break
    return name, True


def _say_what_stays(name: str, study: dict[str, Any], given: dict[str, Any]) -> None:
    theirs = [
        x for x in _as_options(study) if x.startswith("--ignore") and x not in _as_options(given)
    ]
    if names_table(name).exists() or "names" in study:
        theirs.append("its names")
    if theirs:
        say(
            f"A new study starts without {', '.join(theirs)}. To keep that under another option, "
            "add that option's key to its file, and run it again."
        )


def _is_free(name: str) -> bool:
    stored = StoredStudy(name)
    if not stored.reports.is_dir() or not any(stored.reports.iterdir()):
        return True
    if name in study_files() and not (_STUDIES / f"{name}.yaml").exists():
        say(f"{stored.reports} holds the results of a study that comes with osil, and is left.")
        return False
    if not stored.record("receipt"):
        say(f"{stored.reports} holds files that this folder's studies did not make, and is left.")
        return False
    return True


def _say_what_applies(study: dict[str, Any], given: dict[str, Any]) -> None:
    as_given = {*_as_options(given)}
    if earlier := [option for option in _as_options(study) if option not in as_given]:
        say(
            f"From it, these options still apply: {' '.join(earlier)}. To drop one, edit that "
            "file; to start afresh, give another --name."
        )


def _as_options(keys: dict[str, Any]) -> Iterator[str]:
    """The inverse of `given_keys`. The file may have been edited, so no type is taken on trust."""

    def listed(value: Any) -> list[Any]:
        return value if isinstance(value, list) else [value]

    values = {f"--{key}": keys.get(key) for key in (*_PLAIN_KEYS, "ignore", "missing", "labels")}
    values["--id-column"] = "none" if keys.get("id_column") is False else keys.get("id_column")
    if isinstance(labels := keys.get("labels"), dict):
        values["--labels"] = labels.get("column")
    if keys.get("missing") == []:
        values["--missing"] = "none"
    if isinstance(roles := keys.get("roles"), dict):
        values["--keep"] = [name for name, role in roles.items() if role == "measurement"]
    if isinstance(sheet := keys.get("samples"), dict):
        values["--samples"] = sheet.get("path")
    if isinstance(weights := keys.get("weights"), dict):
        values["--weight"] = [f"{name}={weight}" for name, weight in weights.items()]
    if "long" in keys:
        values["--value"] = keys["long"].get("value") if isinstance(keys["long"], dict) else "none"
    for option, value in values.items():
        yield from (f"{option} {shlex.quote(str(x))}" for x in listed(value) if x is not None)
    for key in ("scale", "header"):
        if key in keys:
            yield f"--{key}" if keys[key] else f"--no-{key}"
    if "samples_in" in keys:
        yield "--transpose" if keys["samples_in"] == "columns" else "--no-transpose"
    if keys.get("quality_control") is False:
        yield "--no-qc"


def write_study(name: str, options: Namespace, given: dict[str, Any], cache: "ReadCache") -> None:
    from osil._prepare.recognise import recognise

    files, path = options.files, _STUDIES / f"{name}.yaml"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the run repeats those that apply
        plan = recognise(files, given, cache)
    if plan.findings:
        others = " and the others" if len(files) > 1 else ""
        say(f"{files[0]}{others}: {' '.join(plan.findings)}")
    for call in plan.close_calls:
        say(f"A close call. {call}")
    if plan.keys.get("metric", "euclidean") in METRICS:  # a user's own is too slow to repeat
        plan.set("store_matrix", False, _NO_MATRIX)
    if options.no_compare and "clusters" not in given:
        plan.set("compare", False, "Stop at the page, and run no other method.")
    text = _PREAMBLE.format(name) + _as_yaml(files, plan) + _NAMES
    try:
        with staged([path]) as (unfinished,):
            unfinished.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write in {_STUDIES.absolute()}: {error.strerror}.") from None
    say(f"Wrote {path}; edit it if that is wrong. `osil inspect` shows each column's role.")


def _as_yaml(files: list[Path], plan: Plan) -> str:
    own, lines = [*map(relative, files)], []
    first = {"version": plan.keys["version"], "path": own if own[1:] else own[0]}
    for key, value in (first | plan.keys).items():
        reason = printable(plan.reasons.get(key, ""))
        lines += [f"# {line}\n" for line in textwrap.wrap(reason, 98)]
        lines.append(yaml.safe_dump({key: value}, sort_keys=False, allow_unicode=True))
    if plan.keys["kind"] == "expression" and "batch" not in plan.keys:
        lines.append(_BATCH)
    return "".join(lines)


def _name(file: Path, where: list[str] | None) -> str:
    name = re.sub(r"\.(gz|bz2|xz|zip)$", "", file.resolve().name if file.is_dir() else file.name)
    stem = name if file.is_dir() else Path(name).stem
    if where and name == "clustered.h5ad":  # after the study that it is a part of
        values = (re.sub(r".*?(!?)=+", lambda x: "not " * bool(x[1]), x, count=1) for x in where)
        stem = "-".join([file.resolve().parent.name, *values])
    return re.sub(r"[^A-Za-z0-9_-]+", "_", stem).strip("_-")[:56] or "study"


def _is_of(study: dict[str, Any], files: list[Path]) -> bool:
    return [x.resolve() for x in sources_of(study)] == [x.resolve() for x in files]


def _agrees(study: Any, files: list[Path], given: dict[str, Any]) -> bool:
    if not isinstance(study, dict) or not _is_of(study, files):
        return False
    obsm = isinstance(recipe := study.get("expression"), dict) and recipe.get("obsm")
    if obsm and given.get("select") in (obsm, f"obsm/{obsm}"):
        study = study | {"select": given["select"]}
    if any(key in study and key not in given for key in ("where", "clusters")):
        return False  # it is of other samples, or answers another question
    return all(_covers(study.get(key), value) for key, value in given.items())


def _covers(written: Any, given: Any) -> bool:
    """We may have added to what the user gave."""
    if isinstance(given, dict) and isinstance(written, dict):
        return given.items() <= written.items()
    return written == given
