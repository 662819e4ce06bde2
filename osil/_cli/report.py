"""`osil report`: from a file and some options to the study's page."""

import re
import warnings
from argparse import Namespace
from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Any

from osil._cli.options import given_keys, printable, relative, say
from osil._cli.steps import compare_study, run_study
from osil._cli.study_file import STUDIES, StudyFile
from osil._core.errors import InputError
from osil._read.files import members
from osil._study.config import folder_config
from osil._study.files import sha256
from osil._study.results import StoredStudy, former_names, names_table
from osil._study.studies import (
    NAME_RULE,
    is_of_the_paper,
    is_study_name,
    sources_of,
    study_files,
    study_from_text,
    unchecked,
)
from osil._study.yaml_files import Settings

# --- Which study `osil report` means: one that the folder has for these files, or a new one.


_QUESTION = ("where", "clusters")  # with other values, it is another study of the file
_LONGEST_NAME = 56  # letters, which leaves room for a number


def choose_study(files: list[Path], asked_name: str | None, given: Settings) -> StudyFile:
    """The study file as these options would leave it. It is not yet saved."""
    for file in files:
        if not file.exists():
            raise InputError(f"{file}: No such file or directory.")
    if asked_name and not is_study_name(asked_name):
        raise InputError(f"--name {asked_name}: {NAME_RULE}")
    usual_name = _usual_name(files, given.get("where"))
    stem = asked_name or usual_name
    _follow_moved_input(files, stem)
    studies = {name: unchecked(path) for name, path in _users_studies().items()}
    studies = {name: study for name, study in studies.items() if _is_of(study, files)}
    if asked_name:
        keys = [key for key in _QUESTION if key in given]
        name = _first_numbered(stem, _asking(studies, given, keys))
    else:
        name = _main_study(stem, _asking(studies, given, _QUESTION))
    if name:
        return StudyFile.changed(_users_studies()[name], given)

    first = _main_study(usual_name, _asking(studies, {}, _QUESTION))
    ignored = [x for name in ([first] if first else studies) for x in _ignored(studies[name])]
    name = _free_name(stem, studies)
    return StudyFile.new(name, files, given, ignored, is_second=bool(studies))


def _users_studies() -> dict[str, Path]:
    """Those of this folder. In a checkout it also holds the paper's, which no option may change."""
    local = {name: path for name, path in study_files().items() if not path.is_absolute()}
    return {name: x for name, x in local.items() if not is_of_the_paper(name, unchecked(x))}


def _is_of(study: Settings, files: list[Path]) -> bool:
    return [x.resolve() for x in sources_of(study)] == [x.resolve() for x in files]


def _ignored(study: Settings) -> list[str]:
    """The study is unchecked, so `ignore` may be no list."""
    ignored = study.get("ignore") or []
    return [*map(str, ignored if isinstance(ignored, list) else [ignored])]


def _asking(studies: dict[str, Settings], given: Settings, keys: Collection[str]) -> list[str]:
    """The studies that agree with the options in these keys."""
    return [
        name
        for name, study in studies.items()
        if all(_normal(study.get(key)) == _normal(given.get(key)) for key in keys)
    ]


def _normal(value: Any) -> Any:
    """A condition or a column has a short form and a long one."""
    if isinstance(value, dict) and [*value] == ["column"]:
        value = value["column"]
    if isinstance(value, str):
        return {value}
    return {*map(str, value)} if isinstance(value, list) else value


def _first_numbered(stem: str, names: list[str]) -> str | None:
    """The first of `stem`, `stem-2` and so on that is among the names."""
    numbered = [name for name in names if re.fullmatch(rf"{stem}(-\d+)?", name)]
    return min(numbered, key=lambda name: (len(name), name), default=None)


def _main_study(stem: str, names: list[str]) -> str | None:
    """The one that is named after the file, or once was; or else the only one."""
    renamed = [name for name in names if stem in former_names(name)]
    by_hand = [name for name in names if not StudyFile.is_ours(study_files()[name])]
    only = (x[0] for x in (renamed, by_hand, names) if len(x) == 1)
    return _first_numbered(stem, names) or next(only, None)


def _usual_name(files: list[Path], where: list[str] | None) -> str:
    file = files[0]
    if len(files) > 1:
        stem = "pooled"
    elif file.is_dir():
        stem = file.resolve().name
    elif where and file.name == "clustered.h5ad":  # after the study that it is a part of
        values = (re.sub(r".*?(!?)=+", lambda x: "not " if x[1] else "", x, count=1) for x in where)
        stem = "-".join([file.resolve().parent.name, *values])
    else:
        stem = Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", file.name)).stem
    return re.sub(r"[^A-Za-z0-9_-]+", "_", stem).strip("_-")[:_LONGEST_NAME] or "study"


def _free_name(stem: str, same_file: Collection[str]) -> str:
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(x for x in names if x not in same_file and is_study_name(x) and _is_free(x))


def _is_free(name: str) -> bool:
    for path in STUDIES.glob(f"{name}.y*ml"):
        if path.stat().st_size:  # a full disk made earlier releases leave empty ones
            say(f"{path} is another study, and is left as it is.")
            return False
    stored = StoredStudy(name)
    if not stored.reports.is_dir() or not any(stored.reports.iterdir()):
        return True
    if name in study_files() and not (STUDIES / f"{name}.yaml").exists():
        say(f"{stored.reports} holds the results of a study that comes with osil, and is left.")
        return False
    if not stored.record("receipt"):
        say(f"{stored.reports} holds files that this folder's studies did not make, and is left.")
        return False
    return True


def _follow_moved_input(files: list[Path], stem: str) -> None:
    """Point the studies whose input is gone to these files, if they have its checksums."""
    for name, path in _users_studies().items():
        study = unchecked(path)
        old = sources_of(study)
        if len(old) != len(files) or any(file.exists() for file in old):
            continue
        known = {checksum for _, checksum in StoredStudy(name).record("page").get("checksums", ())}
        parts = [part for file in files for part in members(file) if part.is_file()]
        if known and parts and all(sha256(part) in known for part in parts):
            StudyFile.moved(path, files).save()
            say(f"{old[0]} has moved to {files[0]}, so {path} now names that.")
        elif name == stem and ({"ignore", "names"} & {*study} or names_table(name).exists()):
            raise InputError(
                f"{path} is of {old[0]}, which is gone, and {files[0]} may be other data. To keep "
                f"that study's options and names, write `path: {relative(files[0])}` in it. For a "
                "new study, give another --name."
            )


def report(options: Namespace, draw: bool = True) -> Settings:
    """Returns the study, with only the user's keys."""
    given, config = given_keys(options), folder_config()
    compares = bool(options.labels) if options.compare is None else options.compare
    if compares:
        given["compare"] = True
    file = choose_study(options.files, options.name, given)
    if file.earlier_options:
        say(
            f"Earlier options still apply: {printable(' '.join(file.earlier_options))}. To drop "
            f"one, edit {file.path}."
        )
    study = study_from_text(file.text, file.path, config)
    if options.compare and "clusters" in study:
        raise InputError("--compare does not apply, as the study's clusters are judged as given.")
    # Saved last, so that a wrong option or Ctrl-C leaves the file as it was.
    lines = run_study(study, config, draw, when_whole=file.save if file.change else None)
    if file.change:
        say(printable(file.change))
    say(*lines)
    if compares and study["compare"]:
        say("The comparison with other methods follows. You need not wait: Ctrl-C stops it.")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # its page has them
            say(*compare_study(study, config))
    return study
