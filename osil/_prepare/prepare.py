"""From a table of any kind to points under a metric, for `osil cluster` and the workflow alike."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from osil._base.errors import InputError, blaming
from osil._base.tables import natural_order
from osil._base.types import Flags, Floats
from osil._base.workers import Workers
from osil._prepare.checks import check_columns, sample_tallies
from osil._prepare.gaps import with_enough
from osil._prepare.maxima import as_series
from osil._prepare.mixing import distance_shares
from osil._prepare.represent import Representation, represent
from osil._prepare.screening import Screened, controlled
from osil._read.annotations import read_coordinates, read_labels
from osil._read.lookup import listed
from osil._read.options import Options
from osil._read.selection import heeding_ignore, meeting, only
from osil._read.steps import Step
from osil._read.table import Table

Settings = dict[str, Any]


@dataclass(frozen=True)
class Samples:
    obs: pd.DataFrame  # sample, and any label, cluster, lon and lat, for all in the file
    screened: Screened  # which of them are kept, and their table
    representation: Representation
    has_names: bool  # or else they go by their row numbers
    tallies: dict[str, Floats]  # each kept sample's total and gaps, which clusters may follow
    shares: Floats | None  # of the distance, for each of the table's columns


def prepare(
    table: Table, source: Path, study: Settings, reading: Options, workers: Workers
) -> Samples:
    """Take the steps that the study's keys ask for. `reading` is how the table was read."""
    study = heeding_ignore(study)
    obs = _annotations(study, table, source)
    has_names = table.rows.names is not None
    with blaming(source):
        _check_expectations(study.get("expect", {}), obs)
        kept = _asked_for(study, table, obs)
        table = only(table, kept, study["kind"] == "distances")
        table = as_series(table, study.get("maxima"), study["metric"])
        screened = _screened(study, table, workers)
        kept[kept.copy()] = screened.kept
        screened = screened._replace(kept=kept)
        if "cluster" in obs:
            _check_clusters(obs[kept])
        tallies = sample_tallies(screened.table, study)
        representation = represent(screened.table, kept, source, study, reading, workers)
        table = screened.table
        shares = distance_shares(table, representation.points, study)
        check_columns(table, shares, study)
    return Samples(obs, screened, representation, has_names, tallies, shares)


def _asked_for(study: Settings, table: Table, obs: pd.DataFrame) -> Flags:
    conditions = study.get("where", ())
    kept = meeting(table, conditions)
    if conditions:
        which = listed(conditions, len(conditions))
        said = f"Of {len(kept):,} samples, only the {kept.sum():,} where {which} were used."
        table.notes.append(Step(f"only the {kept.sum():,} where {which}", said))
    if "cluster" not in obs:
        return kept
    lacking = kept & obs["cluster"].isna().to_numpy()
    if lacking.any():
        names = listed(obs["sample"][lacking])
        note = f"{lacking.sum():,} left out ({names}): in none of the given clusters"
        said = f"Samples in none of the given clusters ({lacking.sum():,}) were left out."
        table.notes.append(Step(note, said))
        kept &= ~lacking
    return kept


def _check_clusters(obs: pd.DataFrame) -> None:
    k = obs["cluster"].nunique()
    if not 2 <= k <= max(len(obs) / 2, 2):
        raise InputError(
            f"`clusters` has {k:,} different value(s) among {len(obs):,} samples. It needs two or "
            "more, each of several samples."
        )


def _screened(study: Settings, table: Table, workers: Workers) -> Screened:
    if study.get("quality_control"):
        return controlled(table, study, workers)
    return with_enough(table, study["metric"])


def _annotations(study: Settings, table: Table, source: Path) -> pd.DataFrame:
    names = table.row_names
    obs = pd.DataFrame({"sample": names})
    if "labels" in study:
        labels = read_labels(table, source, study["labels"])
        obs["label"] = pd.Categorical(labels, [x for x in dict.fromkeys(labels) if x is not None])
    if "clusters" in study:
        labels = read_labels(replace(table, notes=[]), source, study["clusters"])
        obs["cluster"] = pd.Categorical(labels, sorted(filter(None, {*labels}), key=natural_order))
    if study.get("coordinates"):
        obs[["lon", "lat"]] = read_coordinates(table, source, study["coordinates"])
    return obs


def _check_expectations(expected: Settings, obs: pd.DataFrame) -> None:
    actual = {"samples": len(obs), "labels": dict(Counter(obs.get("label", ())))}
    for key, value in expected.items():
        if actual[key] != value:
            raise InputError(f"the study expects {key} {value}, but the file has {actual[key]}.")
