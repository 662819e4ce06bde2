"""What is measured of any labelling of a study's samples, whoever made it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from osil._answer.doubts import doubts
from osil._autosil.judging import weakest
from osil._autosil.samples import some
from osil._autosil.search import scored_points
from osil._autosil.settings import DISTINCT
from osil._base.partitions import adjusted_rand_index
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.space import Space, blocks, make_space
from osil._estimators.non_answers import how_many_distinct, scores_of
from osil._prepare.prepared import Prepared
from osil._silhouette.widths import score_partitions

_CENTRAL = 5  # samples that the page names for each group
_CANDIDATES, _REFERENCES = 2000, 100  # members that are tried for the centre, and measured to


def space_of(data: Prepared, has_custom_metric: bool) -> Space:
    """The steps of a count show only in the columns. A user's own metric is too slow to repeat."""
    if data.points is not None and not (has_custom_metric and data.info.has_matrix):
        return make_space(data.points, data.distance)
    return Space(data.matrix(), "precomputed")


def measured(
    data: Prepared,
    space: Space,
    labels: Ints,
    seed: int,
    names: list[str],
    workers: Workers,
) -> tuple[dict[str, Any], Floats]:
    """A record of the user's clusters, and their silhouettes."""
    scored = score_partitions(space, [labels], scored_points(len(labels), seed), workers)[0]
    record: dict[str, Any] = {"asw": scored.asw, "ari": agreement(data, labels)}
    record["warnings"] = doubts(data, labels, names, is_users=True)
    return record, scored.spread(scored.widths, np.nan)


def users_answer(clusters: pd.DataFrame, whose: str, record: dict[str, Any]) -> str:
    """In one line."""
    scores = scores_of(record["asw"], record["ari"])
    distinct = how_many_distinct(clusters["distinct"].sum(), len(clusters))
    return f"{len(clusters)} clusters {whose}, {scores}; {distinct}"


def no_surer(clusters: pd.DataFrame, codes: Iterable[int], borders: pd.DataFrame) -> pd.DataFrame:
    """The tree tests a cluster against whole groups, and one cluster of those may yet touch it."""
    least = np.minimum(clusters["separation"], [weakest(borders, np.array([i])) for i in codes])
    return clusters.assign(separation=least, distinct=clusters["distinct"] & (least >= DISTINCT))


def agreement(data: Prepared, labels: Ints) -> float | None:
    known = data.truth >= 0
    return adjusted_rand_index(data.truth[known], labels[known]) if known.any() else None


def central(space: Space, members: Ints) -> list[int]:
    tried, references = some(members, _CANDIDATES), some(members, _REFERENCES)
    pieces = blocks(len(tried), len(references))
    totals = np.hstack([space.between(tried[rows], references).sum(axis=1) for rows in pieces])
    return tried[np.argsort(totals, kind="stable")[:_CENTRAL]].tolist()
