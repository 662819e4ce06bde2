"""`osil assign`: place the samples of a new file in a study's clusters."""

import json
import sys
from argparse import Namespace

from osil._answer.assign import assign as assigned
from osil._base.errors import InputError
from osil._base.machine import thread_count
from osil._base.tables import read_texts, write_tsv
from osil._base.workers import Workers
from osil._cli.reading import custom, say
from osil._cli.runs import run_again, stored_study
from osil._distances.metrics import METRICS
from osil._pipeline.stored import StoredStudy
from osil._prepare.newcomers import read_newcomers
from osil._prepare.prepared import Prepared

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
    write_tsv(table, sys.stdout, digits=3)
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
