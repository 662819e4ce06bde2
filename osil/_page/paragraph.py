"""A methods paragraph, from what ran."""

from importlib.metadata import version
from typing import Any

import numpy as np

from osil._answer.stored import Answer
from osil._autosil.settings import DISTINCT, SUBTYPES
from osil._estimators.non_answers import instead_of_groups
from osil._page.html import software
from osil._prepare.description import Description

_WORKS = {
    "Rousseeuw, 1987": "Journal of Computational and Applied Mathematics 20, 53–65",
    "Traag, Waltman and van Eck, 2019": "Scientific Reports 9, 5233",
    "Wolf, Angerer and Theis, 2018": "Genome Biology 19, 15",
    "McInnes, Healy and Melville, 2018": "arXiv 1802.03426",
    "Korsunsky et al., 2019": "Nature Methods 16, 1289–1296",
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
    f"{SUBTYPES[0][-1]} standard deviations apart (subtypes=True)."
)


def methods_paragraph(
    answer: Answer, study: dict[str, Any], has_markers: bool
) -> tuple[str, list[str]]:
    """The text, and the works that it cites."""
    data, unit, used = answer.data, study["unit"], software()
    distance = _DISTANCES.get(study["metric"], f"the {study['metric']} distance")
    if custom := study.get("custom_metric"):
        distance = f"a custom distance ({custom['call']})"
    limits = {"k_min": study["k_min"] > 2, "k_cap": study["k_cap"]}
    limits["min_cluster_size"] = study["min_cluster_size"] > 1
    settings = [f"seed {answer.record['seed']}"]
    settings += [f"{key.replace('cap', 'max')} {study[key]}" for key, on in limits.items() if on]
    sentences = [
        _preparation(data.info, study),
        f"The {data.n:,} {unit} were clustered under {distance} with AutoSil (osil {used['osil']}, "
        f"Python {used['Python']}; {', '.join(settings)}). It elects a partition among Ward's and "
        f"Leiden's (Traag, Waltman and van Eck, 2019; igraph {used['igraph']}) by the silhouette "
        "(Rousseeuw, 1987) and the gaps between clusters, and splits clusters further where a "
        "valley separates their parts. A group is distinct if the data thin out along the shortest "
        "paths between it and each neighbour.",
        _SUBTYPES if data.info.subtypes and answer.structure != "cloud" else "",
        _result(answer),
        _markers(data.has_genes) if has_markers and not data.info.over_time else "",
        _picture(data.info, study),
    ]
    text = " ".join(filter(None, sentences))
    return text, [f"{work}. {place}." for work, place in _WORKS.items() if work in text]


def _preparation(info: Description, study: dict[str, Any]) -> str:
    if not info.steps:
        return ""
    recipe, how = study.get("expression", {"obsm": None}), ""
    if "obsm" not in recipe and recipe.get("recipe") not in ("cells", "bulk"):
        tool = "following" if recipe.get("recipe") == "standard" else "with"
        number = f" {software()['scanpy']}" * (tool == "with")
        how = f" {tool} scanpy{number} (Wolf, Angerer and Theis, 2018)"
    source = (
        f"The file's {recipe['obsm']} was used" if recipe.get("obsm") else "The data were prepared"
    )
    return f"{source}{how}: {'; '.join(info.steps)}."


def _result(answer: Answer) -> str:
    estimated = "an estimated" if np.isnan(answer.silhouette).any() else "an"
    asw = f"{estimated} average silhouette width of {answer.record['asw']:.2f}"
    if not answer.well_separated:
        instead = instead_of_groups(answer.structure, answer.k)
        return f"No group reached a separation of {DISTINCT}, so none was distinct: {instead}."
    return (
        f"This gave {answer.k} clusters with {asw}, {answer.clusters['distinct'].sum()} of them "
        f"distinct from every neighbour (a separation of at least {DISTINCT})."
    )


def _markers(genes: bool) -> str:
    if genes:
        return "Markers were ranked by Welch's t statistic, weighted by how specific they are."
    return "Features were ranked by the standardised difference of their means."


def _picture(info: Description, study: dict[str, Any]) -> str:
    axis = info.axes[0].split()[0]
    if axis != "UMAP":
        return (
            f"They are drawn by {'principal components' if axis == 'PC' else 'classical scaling'}."
        )
    if info.own_embedding:
        return "They are drawn on the file's own UMAP."
    method = "UMAP (McInnes, Healy and Melville, 2018) on 15 neighbours"
    if "landmarks" not in study:
        return f"They are drawn by {method}, with umap-learn {version('umap-learn')}."
    text = f"They are drawn by osil's own implementation of {method}, not by umap-learn."
    if study["landmarks"] < info.n:
        text += f" It laid out {study['landmarks']:,} of them, and placed the others among those."
    return text
