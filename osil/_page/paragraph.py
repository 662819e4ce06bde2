"""A methods paragraph, from the records that the steps have left."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from osil._answer.stored import Answer
from osil._autosil.settings import DISTINCT, SUBTYPES
from osil._base.partitions import overlaps
from osil._base.paths import portable
from osil._estimators.non_answers import instead_of_groups
from osil._page.html import joined, software

_WORKS = {
    "Rousseeuw, 1987": "Journal of Computational and Applied Mathematics 20, 53–65",
    "Traag, Waltman and van Eck, 2019": "Scientific Reports 9, 5233",
    "Wolf, Angerer and Theis, 2018": "Genome Biology 19, 15",
    "McInnes, Healy and Melville, 2018": "arXiv 1802.03426",
    "Korsunsky et al., 2019": "Nature Methods 16, 1289–1296",
    "Patikas et al., 2026": "bioRxiv, doi 10.64898/2026.03.16.711825",
    "Bowcock et al., 1994": "Nature 368, 455–457",
    "Gower, 1971": "Biometrics 27, 857–871",
}
_DISTANCES = {
    "euclidean": "the Euclidean distance",
    "precomputed": "the given distances",
    "fmadogram": "the F-madogram",
    "gower": "Gower's distance (Gower, 1971)",
}
_BORDERS = (
    "A group is distinct if the data thin out along the shortest paths between it and each "
    "neighbour; for large groups, this is measured on random draws of their members."
)


def methods_paragraph(
    answer: Answer, study: dict[str, Any], source: str, has_markers: bool
) -> tuple[str, list[str]]:
    """The text, and the works that it cites."""
    data, unit, used = answer.data, study["unit"], software()
    distance = _DISTANCES.get(study["metric"], f"the {study['metric']} distance")
    if study.get("custom_metric"):
        distance = f"a custom distance ({portable(study['custom_metric']['call'])})"
    elif data.info.computed_from:
        distance = "that distance"
    made = f"osil {used['osil']}, Python {used['Python']}"
    sentences = [
        f"The data were read from {source}{' and the others' if study.get('more_paths') else ''}."
    ]
    sentences += data.info.steps
    if answer.is_given:
        sentences.append(_given(answer, unit, distance, made))
    else:
        sentences += _autosil(answer, unit, distance, made)
    sentences += [_BORDERS, _result(answer), *_by_hand(answer)]
    if has_markers and not data.info.over_time:
        sentences.append(_markers(data.has_genes))
    sentences.append(data.info.picture)
    text = " ".join(sentences)
    return text, [f"{work}. {place}." for work, place in _WORKS.items() if work in text]


def _autosil(answer: Answer, unit: str, distance: str, made: str) -> Iterator[str]:
    search, usual = answer.record["search"], {"k_min": 2, "k_max": None, "min_cluster_size": None}
    settings = [f"{key} {search[key]}" for key, value in usual.items() if search[key] != value]
    settings = [f"seed {answer.record['seed']}", *settings]
    yield (
        f"The {answer.data.n:,} {unit} were clustered under {distance} with AutoSil "
        f"({made}; {', '.join(settings)}). It elects a partition among Ward's and Leiden's (Traag, "
        f"Waltman and van Eck, 2019; igraph {software()['igraph']}) by the silhouette (Rousseeuw, "
        "1987) and the gaps between clusters, and splits clusters further where a valley separates "
        "their parts."
    )
    if search["draw"]:
        at_random, remote = search["draw"]
        yield (
            f"The election ran on a random draw of {at_random:,} {unit}, beside which the "
            f"{remote:,} most remote ones were searched for rare groups; the others were placed "
            "by their nearest neighbours."
        )
    if search["subtypes"]:
        yield (
            "Leiden's pieces of a cluster were kept as overlapping subtypes if they lay at least "
            f"{SUBTYPES[0][-1]} standard deviations apart, or {SUBTYPES[1][-1]} in a second, finer "
            "round (subtypes=True); these are never called distinct."
        )


def _given(answer: Answer, unit: str, distance: str, made: str) -> str:
    return (
        f"A clustering of the {answer.data.n:,} {unit} that had been made elsewhere was assessed "
        f"under {distance}, by the silhouette (Rousseeuw, 1987) and by AutoSil's test of borders "
        f"({made}; seed {answer.record['seed']})."
    )


def _result(answer: Answer) -> str:
    if not answer.well_separated and not answer.is_given:
        instead = instead_of_groups(answer.structure, len(answer.found_clusters))
        return f"No group reached a separation of {DISTINCT}, so none was distinct: {instead}."
    clusters = _clusters(answer, answer.found_clusters, answer.found_asw)
    subject = "It has" if answer.is_given else "This gave"
    return f"{subject} {clusters} (a separation of at least {DISTINCT})."


def _clusters(answer: Answer, clusters: pd.DataFrame, asw: float) -> str:
    scored = np.count_nonzero(~np.isnan(answer.silhouette))
    estimated = f" (estimated from {scored:,} of the samples)" if scored < answer.data.n else ""
    return (
        f"{len(clusters)} clusters with an average silhouette width of {asw:.2f}{estimated}, "
        f"{clusters['distinct'].sum() or 'none'} of them distinct from every neighbour"
    )


def _by_hand(answer: Answer) -> Iterator[str]:
    shared, unedited = overlaps(answer.labels, answer.found_labels), answer.found_clusters
    named, changes = np.flatnonzero(answer.clusters["is_named"]), []
    for i in named:
        origins = np.flatnonzero(shared[i])
        is_part = shared[i, origins] < unedited["size"].to_numpy()[origins]
        if len(origins) > 1 or is_part[0]:
            pieces = (
                f"{'a part of ' if part else ''}cluster {unedited['name'][j]}"
                for j, part in zip(origins, is_part, strict=True)
            )
            changes.append(f"'{answer.names[i]}' holds {joined(pieces)}")
    if changes:
        yield f"This was overruled by hand, by naming sets of samples: {'; '.join(changes)}."
        yield f"This left {_clusters(answer, answer.clusters, answer.record['asw'])}."
    if len(named):
        yield f"Names were given by hand to {len(named)} of them."
    if len(answer.moved):
        yield (
            f"The names date from an earlier version of the data: {len(answer.moved):,} sample(s) "
            "whose values have changed since took that of the group in which they now lie."
        )


def _markers(genes: bool) -> str:
    if genes:
        return "Markers were ranked by Welch's t statistic, weighted by how specific they are."
    return "Features were ranked by the standardised difference of their means."
