"""When a clustering only splits off outliers. The library, the command and the page ask here."""

from typing import Any

import numpy as np

from osil._core.partitions import only_splits_off_outliers, tiny_clusters
from osil._core.types import Floats, Ints

REMEDY = "AutoSil (--method autosil) looks for groups instead; or raise min_cluster_size."


class NonAnswerWarning(UserWarning):
    """The optimum is right, but says nothing of the groups."""


def misfit_clusters(labels: Ints, widths: Floats) -> Ints:
    """Clusters with a negative mean width. The ASW can gain by sacrificing a few points so."""
    return np.flatnonzero(np.bincount(labels, np.nan_to_num(widths)) < -1e-6)


def non_answer(labels: Ints, widths: Floats) -> str | None:
    """What the clustering does instead of finding groups, as the rest of a sentence."""
    sizes = np.bincount(labels)
    flaws = []
    if only_splits_off_outliers(labels):
        flaws.append(f"only splits off {len(labels) - sizes.max():,} of {len(labels):,} samples")
    misfits = np.intersect1d(tiny_clusters(labels), misfit_clusters(labels, widths))
    if len(misfits):
        flaws.append(
            f"has a tiny cluster of {sizes[misfits[0]]} samples with a negative mean silhouette"
        )
    return " and ".join(flaws) or None


def negative_asw(asw: float) -> str | None:
    if not asw < 0:
        return None
    return (
        f"The ASW is negative ({asw:.2f}): on average, samples are closer to another cluster than "
        "to their own. That is to be expected of rings or a background; otherwise, distrust them."
    )


def instead_of_groups(structure: str, k: int) -> str:
    if structure == "continuum":
        return f"the data are a continuum or groups that overlap, cut into {k} parts"
    return f"the data are one cloud, and its {k} pieces are arbitrary"


def answer_line(distinct: Any, whose: str, asw: float, ari: float | None, structure: str) -> str:
    """A study's answer. `distinct` has a flag for each cluster."""
    k, count = len(distinct), int(np.sum(distinct))
    scores = f"ASW {asw:.3f}" + ("" if ari is None else f", ARI {ari:.3f}")
    if structure != "groups":
        return f"no distinct groups; {instead_of_groups(structure, k)} ({whose}, {scores})"
    borders = f"{count or 'none'} of them {'are' if count > 1 else 'is'} distinct"
    parts = [f"{k} clusters {whose}, {scores}", "each is distinct" if count == k else borders]
    if asw < 0:
        parts.append("a negative ASW, so distrust them")
    return "; ".join(parts)
