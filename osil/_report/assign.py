"""Place new samples in a study's clusters, as its page has them."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from osil._autosil.placing import fit_nowhere, spacings_of, vote_and_share, voters_among
from osil._autosil.settings import NEIGHBOURS
from osil._core.distances.neighbours import nearest_among
from osil._core.distances.space import make_space, prepare_points
from osil._core.machine import Workers, serial_blas
from osil._core.types import Flags, Floats
from osil._prepare.new_samples import Newcomers
from osil._prepare.prepared import Prepared
from osil._report.new_types import marking, of_new_types

_TAIL = 0.1  # a cluster's most remote samples; new ones beyond them are "far"
_ERRORS = 4  # standard errors by which their number must exceed chance, to be warned of


def assign(data: Prepared, shown: pd.DataFrame, new: Newcomers, workers: Workers) -> pd.DataFrame:
    """`shown` is clusters.tsv. A sample that cannot be measured is an outlier with no cluster."""
    table = pd.DataFrame({"sample": new.names, "cluster": "", "name": ""}, dtype=object)
    table = table.assign(confidence=0.0, outlier=True)
    if not new.usable.any():
        return table
    labels, clusters = pd.factorize(pd.MultiIndex.from_frame(shown[["cluster", "name"]]))
    fit = (shown["outlier"] != "True").to_numpy()
    voters = voters_among(np.flatnonzero(fit | (np.bincount(labels, fit) == 0)[labels]), labels)
    space = make_space(data.points, data.distance)
    points = np.vstack([space.points[voters], prepare_points(new.points, space.metric)])
    space = replace(space, points=points)
    old, others = np.split(np.arange(len(points)), [len(voters)])
    with serial_blas():
        near = nearest_among(space, others, old, NEIGHBOURS, workers)
        outliers = fit_nowhere(near, spacings_of(space, old, workers))
        usual = nearest_among(space, old, old, 2, workers).distances[:, 1]
        chosen, shares = vote_and_share(near, labels[voters])
        if new.genes:
            theirs = data.feature_values(voters, new.genes.columns)
            matches = marking(near.indices, len(voters))
            matches.data *= (labels[voters][near.indices] == chosen[:, None]).ravel()
            are_new = of_new_types(new.genes.logged, theirs, matches, chosen, workers)
            _warn_of_new_types(are_new)
            outliers |= are_new
    for cluster, (_, name) in enumerate(clusters):
        theirs = near.distances[(chosen == cluster) & ~outliers, 0]
        _warn_if_unlike(name, theirs, usual[labels[voters] == cluster])
    table.loc[new.usable, ["cluster", "name"]] = np.array([*clusters], object)[chosen]
    table.loc[new.usable, "confidence"] = np.where(outliers, 0, shares)
    table.loc[new.usable, "outlier"] = outliers
    return table


def _warn_of_new_types(are_new: Flags) -> None:
    if are_new.any():
        warnings.warn(
            f"{are_new.sum():,} cells have several genes that the study's nearest cells lack, so "
            "they may be of a new type, state or batch. They are marked as outliers.",
            stacklevel=2,
        )


def _warn_if_unlike(name: str, new: Floats, usual: Floats) -> None:
    """In many dimensions a new type may lie too close for any one sample to be an outlier.

    `new` and `usual` are distances to the nearest of the study's samples.
    """
    far, chance = (new > np.quantile(usual, 1 - _TAIL)).sum(), _TAIL * len(new)
    error = np.sqrt(chance * (1 + len(new) / len(usual)))
    if far > 2 * chance and far > chance + _ERRORS * error + 1:
        warnings.warn(
            f"{far:,} of the {len(new):,} samples that went to cluster {name} lie farther out "
            f"than {1 - _TAIL:.0%} of its own do. They may be of a new kind or another batch, "
            "whatever their confidence: add them to the study to see.",
            stacklevel=2,
        )
