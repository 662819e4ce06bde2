"""`osil name` and `osil assign`."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from osil._cli.options import custom, say
from osil._cli.steps import run_study
from osil._cli.study_file import StudyFile
from osil._core.distances.metrics import METRICS
from osil._core.errors import InputError, suggest
from osil._core.machine import Workers, thread_count
from osil._core.tables import read_texts, write_tsv
from osil._prepare.new_samples import read_newcomers
from osil._prepare.prepared import Prepared
from osil._report.assign import assign as assigned
from osil._report.members import (
    Seen,
    in_force,
    members_of,
    outlasting,
    read_members,
    read_saved,
    write_members,
)
from osil._study.config import folder_config
from osil._study.files import staged
from osil._study.results import StoredStudy, adopt_names_table, stored_studies
from osil._study.studies import load_studies, study_files, study_from_text
from osil._study.yaml_files import read_yaml

# --- What the commands share that start from a study that has been run.


def stored_study(name: str) -> StoredStudy:
    files = study_files()
    known = [study.name for study in stored_studies() if study.has_page and study.name in files]
    if name not in known:
        advice = suggest(name, known) if known else "Go to the folder in which you ran it."
        raise InputError(f"this folder has no study {name} with a page. {advice}")
    return StoredStudy(name)


def run_again(name: str) -> list[str]:
    """Up to its page. Returns what to say."""
    config = folder_config()
    return run_study(load_studies(config | {"studies": [name]})[name], config)


# --- `osil name`: apply the edits that a study's page has saved.


def name(options: Namespace) -> None:
    study = stored_study(options.study)
    if not options.file.exists():
        raise InputError(
            f"there is no {options.file}. Give the path to which the browser saved it."
        )
    saved = read_saved(options.file)
    if "k" in saved:
        _set_k(study, saved, options.file)
    else:
        _record_names(study, saved, options.file)
        say(*run_again(study.name))


def _set_k(study: StoredStudy, saved: dict[str, Any], origin: Path) -> None:
    if saved.get("study") != study.name:
        raise InputError(f"{origin} was saved from the study {saved.get('study')}.")
    path, config = study_files()[study.name], folder_config()
    file = (StudyFile.copied if path.is_absolute() else StudyFile.changed)(path, {"k": saved["k"]})
    keys = study_from_text(file.text, file.path, config)
    lines = run_study(keys, config, when_whole=file.save if file.change else None)
    say(*filter(None, [file.change]), *lines)


def _record_names(study: StoredStudy, saved: dict[str, Any], file: Path) -> None:
    seen = Seen.on_page(study)
    if seen is None:
        raise InputError(f"{study.reports} has no tree.tsv. Run the study again.")
    page, path = study.record("page"), study_files()[study.name]
    choice, applied = page.get("choice", ""), page.get("names", ())
    members = members_of(saved, file, study.name, seen, applied)
    table = adopt_names_table(study.name)[0]
    rows, keys = read_members(table), [*map(str, read_yaml(path).get("names") or ())]
    waiting = outlasting(rows[in_force(rows, keys)], choice, applied)
    _retire_key(path, table)
    earlier = table.read_bytes() if table.exists() else None
    write_members(pd.concat([waiting, members], ignore_index=True), table)
    # If they are equal, this call repeats one that was stopped, and that one kept the names.
    if earlier is not None and earlier != table.read_bytes():
        backup = study.processed / "names_before.tsv"
        backup.parent.mkdir(parents=True, exist_ok=True)
        backup.write_bytes(earlier)
        say(f"The earlier names are kept in {backup}.")
    say(f"Wrote {table}, which keeps the names with their samples.")


def _retire_key(file: Path, table: Path) -> None:
    """The page began with the study file's `names`, so its edits replace them."""
    study = read_yaml(file)
    if "names" not in study:
        return
    text = file.read_text(encoding="utf-8")
    key, value = next(pair for pair in yaml.compose(text).value if pair[0].value == "names")
    lines, end = text.split("\n"), value.end_mark
    for i in range(key.start_mark.line, min(end.line + (end.column > 0), len(lines))):
        lines[i] = f"# {lines[i]}"
    lines.insert(key.start_mark.line, f"# The names are now in {table.name}. They were:")
    with staged([file]) as (unfinished,):
        unfinished.write_text("\n".join(lines), encoding="utf-8")
        del study["names"]
        if read_yaml(unfinished) != study:
            raise InputError(f"remove `names` from {file}, as the page's edits replace it.")
    say(f"`names` in {file} is now a comment, as the page's edits replace it.")


# --- `osil assign`: place the samples of a new file in a study's clusters.


_CONFIDENT = 0.8  # the confidence from which the summary counts a sample as surely placed


def assign(options: Namespace) -> None:
    study = stored_study(options.study)
    data = _prepared(study)
    shown = read_texts(study.reports / "clusters.tsv")
    made, receipt = study.record("page"), study.record("receipt")
    is_current = made.get("checksums") == receipt.get("checksums")
    if not is_current or shown["sample"].tolist() != data.obs["sample"].tolist():
        raise InputError(
            f"{study.reports / 'clusters.tsv'} does not fit the study's prepared data: it was "
            f"edited, or a run was stopped. Run: osil run answers --config studies={study.name}"
        )
    new = read_newcomers(data, options.file, options.select)
    with Workers(thread_count(-1)) as workers:
        table = assigned(data, shown, new, workers)
    write_tsv(table, sys.stdout, "%.3f")
    sure, far = (table["confidence"] >= _CONFIDENT).sum(), (table["outlier"] & new.usable).sum()
    say(
        f"{options.file}: {len(table):,} sample(s), of which {sure:,} with a confidence of "
        f"{_CONFIDENT} or more, and {far:,} outlier(s), which only get the nearest cluster."
    )
    lacking = (~new.usable).sum()
    if lacking:
        say(
            f"{lacking:,} got no cluster: they have too few values, or values that the study's "
            "transform does not take."
        )


def _prepared(study: StoredStudy) -> Prepared:
    path = study.processed / "prepared.h5ad"
    if not path.exists() or Prepared(path).array("uns/reading") is None:
        say(f"{study.name} has not recorded how it was prepared, so it is run again first.")
        say(*run_again(study.name))
    metric = json.loads(Prepared(path).array("uns/reading"))["study"]["metric"]
    if metric in METRICS:
        return Prepared(path)
    calls = custom("custom_metrics")
    if metric not in calls:
        raise InputError(f"config/config.yaml no longer has the study's metric, {metric}.")
    return Prepared(path, {"call": calls[metric]})
