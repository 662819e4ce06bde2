"""A methods paragraph, from what ran."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from osil._answer.stored import Answer
from osil._autosil.settings import DISTINCT, SUBTYPES
from osil._base.partitions import overlaps
from osil._estimators.non_answers import instead_of_groups
from osil._page.html import joined, software
from osil._page.preparation import preparation
from osil._prepare.description import Description

_WORKS = {
    "Rousseeuw, 1987": "Journal of Computational and Applied Mathematics 20, 53–65",
    "Traag, Waltman and van Eck, 2019": "Scientific Reports 9, 5233",
    "Wolf, Angerer and Theis, 2018": "Genome Biology 19, 15",
    "McInnes, Healy and Melville, 2018": "arXiv 1802.03426",
    "Korsunsky et al., 2019": "Nature Methods 16, 1289–1296",
    "Bowcock et al., 1994": "Nature 368, 455–457",
    "Gower, 1971": "Biometrics 27, 857–871",
}
_DISTANCES = {
    "euclidean": "the Euclidean distance",
    "precomputed": "the given distances",
    "fmadogram": "the F-madogram",
    "gower": "Gower's distance (Gower, 1971)",
}
_SUBTYPES = (
    "Leiden's pieces of a cluster were kept as overlapping subtypes if they lay at least "
    f"{SUBTYPES[0][-1]} standard deviations apart (subtypes=True); these are never called distinct."
)


def methods_paragraph(
    answer: Answer, study: dict[str, Any], has_markers: bool
) -> tuple[str, list[str]]:
    """The text, and the works that it cites."""
    data, unit, used = answer.data, study["unit"], software()
    distance = _DISTANCES.get(study["metric"], f"the {study['metric']} distance")
    if custom := study.get("custom_metric"):
        distance = f"a custom distance ({custom['call']})"
    elif data.info.computed_from:
        distance = "that distance"
    made = f"osil {used['osil']}, Python {used['Python']}"
    sentences = [
        *preparation(data, study),
        _given(answer, unit, distance, made)
        if answer.is_given
        else _autosil(answer, study, distance, made),
        "A group is distinct if the data thin out along the shortest paths between it and each "
        "neighbour.",
        _SUBTYPES
        if data.info.subtypes and answer.structure != "cloud" and not answer.is_given
        else "",
        _result(answer),
        *_by_hand(answer),
        _markers(data.has_genes) if has_markers and not data.info.over_time else "",
        _picture(data.info, study),
    ]
    text = " ".join(filter(None, sentences))
    return text, [f"{work}. {place}." for work, place in _WORKS.items() if work in text]


def _autosil(answer: Answer, study: dict[str, Any], distance: str, made: str) -> str:
    limits = {"k_min": study["k_min"] > 2, "k_cap": study["k_cap"]}
    limits["min_cluster_size"] = study["min_cluster_size"] > 1
    settings = [f"seed {answer.record['seed']}"]
    settings += [f"{key.replace('cap', 'max')} {study[key]}" for key, on in limits.items() if on]
    return (
        f"The {answer.data.n:,} {study['unit']} were clustered under {distance} with AutoSil "
        f"({made}; {', '.join(settings)}). It elects a partition among Ward's and Leiden's (Traag, "
        f"Waltman and van Eck, 2019; igraph {software()['igraph']}) by the silhouette (Rousseeuw, "
        "1987) and the gaps between clusters, and splits clusters further where a valley separates "
        "their parts."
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
    estimated = "an estimated" if np.isnan(answer.silhouette).any() else "an"
    return (
        f"{len(clusters)} clusters with {estimated} average silhouette width of {asw:.2f}, "
        f"{clusters['distinct'].sum() or 'none'} of them distinct from every neighbour"
    )


def _by_hand(answer: Answer) -> Iterator[str]:
    shared, found = overlaps(answer.labels, answer.found_labels), answer.found_clusters
    named, changes = np.flatnonzero(answer.clusters["is_named"]), []
    for i in named:
        origins = np.flatnonzero(shared[i])
        is_part = shared[i, origins] < found["size"].to_numpy()[origins]
        if len(origins) > 1 or is_part[0]:
            pieces = (
                f"{'a part of ' * bool(part)}cluster {found['name'][j]}"
                for j, part in zip(origins, is_part, strict=True)
            )
            changes.append(f"'{answer.names[i]}' holds {joined(pieces)}")
    if changes:
        yield f"This was overruled by hand, by naming sets of samples: {'; '.join(changes)}."
        yield f"This left {_clusters(answer, answer.clusters, answer.record['asw'])}."
    if len(named):
        yield f"Names were given by hand to {len(named)} of them."


def _markers(genes: bool) -> str:
    if genes:
        return "Markers were ranked by Welch's t statistic, weighted by how specific they are."
    return "Features were ranked by the standardised difference of their means."


def _picture(info: Description, study: dict[str, Any]) -> str:
    axis, drawn = info.axes[0].split()[0], f"The {study['unit']} are drawn"
    if axis != "UMAP":
        return f"{drawn} by {'principal components' if axis == 'PC' else 'classical scaling'}."
    if info.own_embedding:
        return f"{drawn} on the file's own UMAP."
    method = "UMAP (McInnes, Healy and Melville, 2018) on 15 neighbours"
    if "landmarks" not in study:
        return f"{drawn} by {method}, with umap-learn {version('umap-learn')}."
    text = f"{drawn} by osil's own implementation of {method}, not by umap-learn."
    if study["landmarks"] < info.n:
        text += f" It laid out {study['landmarks']:,} of them, and placed the others among those."
    return text
