"""When a clustering only splits off outliers. The library, the command and the page ask here."""

import numpy as np

from osil._core.types import Floats, Ints

REMEDY = "AutoSil (--method autosil) looks for groups instead; or raise min_cluster_size."


class NonAnswerWarning(UserWarning):
    """The optimum is right, but says nothing of the groups."""


def tiny_clusters(labels: Ints) -> Ints:
    """Those with under five members and 5% of the samples, or under 0.5% of the samples."""
    n = len(labels)
    return np.flatnonzero(np.bincount(labels) < max(min(5, 0.05 * n), 0.005 * n))


def only_splits_off_outliers(labels: Ints) -> bool:
    return 0 < len(tiny_clusters(labels)) == labels.max()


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
        return f"the data are a continuum, cut into {k} parts for convenience"
    return f"the data are one cloud, and its {k} pieces are arbitrary"


def scores_of(asw: float, ari: float | None) -> str:
    return f"ASW {asw:.3f}" + ("" if ari is None else f", ARI {ari:.3f}")


def how_many_distinct(distinct: int, k: int) -> str:
    if distinct == k:
        return "each is distinct"
    return f"{distinct or 'none'} of them {'are' if distinct > 1 else 'is'} distinct"


def verdict(
    k: int, method: str, asw: float, ari: float | None, structure: str, distinct: int | None = None
) -> str:
    """A study's answer in one line. `distinct` is known if the clusters' borders were tested."""
    scores = scores_of(asw, ari)
    if structure != "groups":
        return f"no distinct groups; {instead_of_groups(structure, k)} ({scores})"
    parts = [f"{k} clusters by {method}, {scores}"]
    if distinct is not None:
        parts.append(how_many_distinct(distinct, k))
    if asw < 0:
        parts.append("a negative ASW, so distrust them")
    return "; ".join(parts)
