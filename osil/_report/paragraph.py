"""A methods paragraph, from the records that the steps have left."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from osil._autosil.settings import CUT_DRAW, DETECTED, DISTINCT, OWN, OWN_ERRORS, SUBTYPES
from osil._core.errors import portable
from osil._core.partitions import overlaps
from osil._estimators.verdicts import instead_of_groups
from osil._report.html import joined, software
from osil._report.stored import Answer

_WORKS = {
    "Rousseeuw, 1987": "Journal of Computational and Applied Mathematics 20, 53–65",
    "Batool and Hennig, 2021": "Computational Statistics & Data Analysis 158, 107190",
    "Traag, Waltman and van Eck, 2019": "Scientific Reports 9, 5233",
    "Chazal et al., 2013": "Journal of the ACM 60, article 41",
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
_METHODS = {
    "osil": "OSil (Batool and Hennig, 2021), by steepest ascent from the best start",
    "osil-deep": "OSil (Batool and Hennig, 2021), with osil's deep search",
    "fosil": "FOSil (Batool and Hennig, 2021)",
    "pamsil": "PAMSil",
    "pam": "partitioning around medoids (PAM)",
    "kmeans": "k-means, as the best of 100 starts",
    "ward": "Ward's method",
    **{name: f"{name} linkage" for name in ("average", "single", "complete")},
}
_BORDERS = (
    "A group is distinct if the data thin out between it and each neighbour; for large groups, "
    "this is measured on random draws of their members."
)
OWN_GENE = (
    f"detected in at least {DETECTED:.0%} of its cells and in at least {OWN:.0%} fewer of the "
    f"other's, by {OWN_ERRORS} standard errors and after an allowance for sequencing depth"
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
    elif answer.method == "autosil":
        sentences += _autosil(answer, study, distance, made)
    else:
        sentences += _other_method(answer, study, distance, made)
    sentences += [_BORDERS, _result(answer), *_by_hand(answer)]
    if has_markers and not data.info.over_time:
        sentences.append(_markers(data.has_genes))
    sentences.append(data.info.picture)
    text = " ".join(sentences)
    return text, [f"{work}. {place}." for work, place in _WORKS.items() if work in text]


def _autosil(answer: Answer, study: dict[str, Any], distance: str, made: str) -> Iterator[str]:
    search, unit = answer.record["search"], study["unit"]
    given = {"k_min": study["k_min"], "k_max": study["k_cap"]}
    given["min_cluster_size"] = study["min_cluster_size"]
    usual = {"k_min": 2, "k_max": None, "min_cluster_size": 1}
    settings = [f"{key} {value}" for key, value in given.items() if value != usual[key]]
    settings = [f"seed {answer.record['seed']}", *settings]
    yield (
        f"The {answer.data.n:,} {unit} were clustered under {distance} with AutoSil "
        f"({made}; {', '.join(settings)}). It elects a partition among Ward's and Leiden's (Traag, "
        f"Waltman and van Eck, 2019; igraph {software()['igraph']}) by the silhouette (Rousseeuw, "
        "1987) and the gaps between clusters, and splits clusters further where a valley separates "
        "their parts."
    )
    if search["is_thin"]:
        yield (
            "As the data lie in few dimensions, peaks of density with a gap between them (after "
            "Chazal et al., 2013) came before the election, and beside a clear border, no cut "
            "without a valley was kept."
        )
    if search["draw"]:
        at_random, remote = search["draw"]
        yield (
            f"The first cut was made on a random draw of {at_random:,} {unit}, beside which the "
            f"{remote:,} most remote ones were searched for rare groups; the others were placed "
            "by their nearest neighbours."
        )
    if answer.data.info.subtypes and (search["k"] > search["types"]):
        yield (
            "Leiden's pieces of a cluster were kept as overlapping subtypes if they lay at least "
            f"{SUBTYPES[0][-1]} standard deviations apart, or {SUBTYPES[1][-1]} in a second, finer "
            "round (subtypes=True); these are never called distinct."
        )
        if answer.data.has_genes:
            yield f"Against each other subtype of its type, each needed a gene that was {OWN_GENE}."
    yield from _how_k_was_chosen(answer)
    k = len(answer.found_clusters)
    if search["k"] != k:
        yield (
            f"By itself, AutoSil gives {search['k']} clusters. For {k}, it "
            "merged or divided the groups that it had found, or raised the average silhouette "
            "width by single moves (Batool and Hennig, 2021) from k-means and Ward's method, on a "
            f"draw of at most {CUT_DRAW:,} {unit} and with a least size for each cluster."
        )


def _other_method(answer: Answer, study: dict[str, Any], distance: str, made: str) -> Iterator[str]:
    method = _METHODS.get(answer.method, f"the method {answer.method}")
    if "custom_method" in study:
        method += f", which is {portable(study['custom_method']['call'])}"
    yield (
        f"The {answer.data.n:,} {study['unit']} were clustered under {distance} with {method} "
        f"({made}; seed {answer.record['seed']}), and assessed by the silhouette (Rousseeuw, 1987)."
    )
    yield from _how_k_was_chosen(answer)


def _how_k_was_chosen(answer: Answer) -> Iterator[str]:
    first, _, last = (answer.record["asked"] or "").partition("-")
    if first:
        wanted = f"chosen among {first} to {last}" if last else f"set to {first}"
        by_asw = " by the average silhouette width" if last and answer.record["by_asw"] else ""
        yield f"The number of clusters was {wanted}{by_asw}."
    elif answer.record["by_asw"]:
        yield "The number of clusters was chosen by the average silhouette width."
    yield from filter(None, [answer.record["passed_over"]])


def _given(answer: Answer, unit: str, distance: str, made: str) -> str:
    return (
        f"A clustering of the {answer.data.n:,} {unit} that had been made elsewhere was assessed "
        f"under {distance}, by the silhouette (Rousseeuw, 1987) and by AutoSil's test of borders "
        f"({made}; seed {answer.record['seed']})."
    )


def _result(answer: Answer) -> str:
    if not (answer.well_separated or answer.is_given or answer.is_chosen):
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
