"""The job that records the user's new names, applies them all, and measures their clusters."""

import json
from typing import Any

import numpy as np
import pandas as pd

from osil._answer.following import Named, follow
from osil._answer.identity import has_like_columns, identities, places, version_of
from osil._answer.measured import central, measured, no_surer, space_of, users_answer
from osil._answer.members import (
    Seen,
    in_force,
    read_members,
    unrecorded,
    with_new_keys,
    write_members,
)
from osil._answer.stored import Answer
from osil._autosil.judging import border_table
from osil._base.errors import InputError
from osil._base.machine import serial_blas, thread_count
from osil._base.partitions import groups_of, overlaps
from osil._base.workers import Workers
from osil._distances.space import Space
from osil._pipeline.files import Files
from osil._pipeline.names_table import adopt_names_table
from osil._pipeline.records import read_record, sha256
from osil._pipeline.stored import StoredStudy
from osil._prepare.prepared import Prepared

_BY_CHANCE = 0.1  # of the samples


def check_names(
    files: Files, study: StoredStudy, names: dict[str, str], token: str, threads: int
) -> None:
    """A new key means the group that the page shows, though the data may have changed since."""
    made, prepared = read_record(files.input("receipt.json")), files.input("prepared.h5ad")
    custom_metric = made["study"].get("custom_metric")
    answer = Answer(files, custom_metric, with_names=False)
    data = answer.data
    now = identities(data.obs["sample"], prepared, data.unique_feature_names, made)
    path, warnings = adopt_names_table(study.name)
    table = read_members(path)
    is_new = bool(unrecorded(table, names))
    if is_new:
        table = with_new_keys(table, names, Seen.on_page(study) or _as_found(answer, now))
    place, same = places(table, now, data.info.has_names)
    rows = table.assign(place=place, same=same)
    is_foreign = _of_other_data(rows, data, study)
    if is_foreign.any():
        warnings.append(
            f"names in {path} were given to other data, and are not applied. If "
            "these are the same samples, empty its column `values`; otherwise delete it."
        )
    rows = _latest(rows[~is_foreign])
    known, unchanged = (np.isin(np.arange(data.n), x["place"]) for x in (rows, rows[rows["same"]]))
    rows, space = rows[in_force(rows, names)], space_of(data, bool(custom_metric))
    with serial_blas(), Workers(thread_count(threads)) as workers:
        named = follow(rows, known, known & ~unchanged, answer, space, workers)
        if len(named.numbers) < 2:
            raise InputError(
                f"names: '{named.names[0]}' would hold every sample, and a page needs two "
                "clusters. The study's report is left as it was."
            )
        record, silhouette = _record(named, answer, space, workers)
    if is_new:
        write_members(table, path)
    record["of_names"] = warnings + named.warnings
    record |= {"token": token, "table": sha256(path) if path.exists() else None}
    files.output("named.json").write_text(json.dumps(record))
    np.savez_compressed(files.output("named.npz"), labels=named.labels, silhouette=silhouette)


def _of_other_data(rows: pd.DataFrame, data: Prepared, study: StoredStudy) -> pd.Series:
    is_foreign = pd.Series(False, rows.index)
    for _, of_version in rows.groupby(version_of(rows)):
        is_foreign[of_version.index] = _is_unrelated(of_version, data, study)
    return is_foreign


def _is_unrelated(rows: pd.DataFrame, data: Prepared, study: StoredStudy) -> bool:
    """Unrelated files share names such as 1, 2, 3, or a few barcodes, but never the values."""
    shared = (rows["place"] >= 0).sum()
    if rows["same"].any() or not shared:
        return False
    if shared < _BY_CHANCE * min(len(rows), data.n):
        return True
    if data.info.over_time:  # its features are times, which move on
        return False
    recorded = rows["columns"].iloc[0] or _columns_on_page(rows, study)
    return not has_like_columns(recorded, data.unique_feature_names)


def _columns_on_page(rows: pd.DataFrame, study: StoredStudy) -> str:
    """For a table that does not record its columns: those of a page that shows its names."""
    seen = Seen.on_page(study)
    if seen is None or not seen.samples["name"].isin(rows["name"]).any():
        return ""
    return str(seen.samples["columns"].iloc[0])


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    """A sample may be recorded in several versions: today's counts, or else the last."""
    rank = pd.Series(np.where(rows["same"], np.inf, pd.factorize(version_of(rows))[0]), rows.index)
    return rows[(rows["place"] < 0) | (rank == rank.groupby(rows["place"]).transform("max"))]


def _as_found(answer: Answer, now: pd.DataFrame) -> Seen:
    """With no page yet, today's groups are meant."""
    shown = {
        "path": np.asarray(answer.paths, object),
        "name": np.asarray(answer.named_labels, object),
    }
    return Seen(
        now.assign(**shown), dict(zip(answer.tree["group"], answer.tree["label"], strict=True))
    )


def _record(
    named: Named, answer: Answer, space: Space, workers: Workers
) -> tuple[dict[str, Any], np.ndarray]:
    """A cluster that is left as it was found keeps its figures, unless a border is weaker."""
    shared = overlaps(named.labels, answer.labels)
    origin, sizes = shared.argmax(axis=1), shared.sum(axis=1)
    is_whole = (shared.max(axis=1) == sizes) & (sizes == shared.sum(axis=0)[origin])
    clusters = answer.clusters.iloc[origin].reset_index(drop=True)
    # A name that is a number must not pass for the cluster that has that number today.
    usual = [f"{x} (found)" if x in named.names else x for x in clusters["name"]]
    clusters["name"] = [given or other for given, other in zip(named.names, usual, strict=True)]
    clusters = clusters.assign(cluster=named.numbers, size=sizes.astype(int))
    clusters["is_named"] = [*map(bool, named.names)]
    record: dict[str, Any] = {}
    if is_whole.all():
        silhouette, code_of = answer.silhouette, np.argsort(origin)
        borders = answer.borders.assign(
            **{x: code_of[answer.borders[x]] for x in ("first", "second")}
        )
    else:
        borders = border_table(space, named.labels, workers, answer.outliers)
        scoring = answer.record["seed"], clusters["name"].tolist(), workers
        record, silhouette = measured(answer.data, space, named.labels, *scoring)
        members = groups_of(np.arange(len(space)), named.labels)
        for i in np.flatnonzero(~is_whole).tolist():
            clusters.at[i, "central"] = central(space, members[i])
        clusters.loc[~is_whole, ["separation", "distinct"]] = 1.0, True
        clusters = no_surer(clusters, clusters.index, borders)
        record["answer"] = users_answer(clusters, "with your names", record)
    record |= {"clusters": clusters.to_dict("list"), "borders": borders.to_dict("list")}
    record |= {"is_edited": not is_whole.all(), "groups": named.groups}
    record["moved"] = [*named.moved.items()]
    return record, silhouette
