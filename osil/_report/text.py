"""What the page says: of each group, of the borders, and of the methods."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from osil._autosil.given_clusters import connected_clusters
from osil._autosil.settings import DISTINCT, SUBTYPES
from osil._core.errors import portable, suggest
from osil._core.partitions import groups_of, overlaps
from osil._core.types import Flags, Ints
from osil._estimators.verdicts import instead_of_groups
from osil._read.decisions import matches
from osil._report.exports import Pseudobulk, categories, pseudobulk, shown_annotations
from osil._report.formatting import decimals_for, many_colours, number
from osil._report.html import joined, software
from osil._report.markers import Markers, Summary, markers
from osil._report.stored import Answer

# --- What the page says of each cluster, and of each group of the tree.


_MARKERS_EACH = 5  # of a cluster, in a figure
_MAKE_UP_SHARES = 4  # levels of an annotation, in the table of clusters


class Groups:
    def __init__(self, answer: Answer, study: dict[str, Any]) -> None:
        self.answer, self.data = answer, answer.data
        # Any cut through a cloud has markers, so they would be no findings.
        has_findings = answer.structure != "cloud" or answer.is_users
        self.has_markers = bool(self.data.feature_names) and has_findings
        self._given = study.get("clusters", {}).get("column")
        self.warnings: list[str] = []
        self.asked_columns = self._looked_up("markers", study, self.data.feature_names)
        self.annotations = shown_annotations(self.data, study)
        names = [*self.annotations]
        self.conditions = [names[j] for j in self._looked_up("conditions", study, names)]
        self.categories = categories(answer, self.annotations, self.conditions)

    @property
    def leading_annotations(self) -> list[str]:
        """Of our own columns, only an earlier round's clusters tell of these ones."""
        usual = (name for name in self.categories if not re.match("osil_(?!before)", name))
        return [name for name in usual if name != self._given]

    def _looked_up(self, key: str, study: dict[str, Any], known: Sequence[str]) -> list[int]:
        """The positions of the names that the study lists under the key."""
        positions = []
        for wanted in study.get(key, ()):
            by_symbol = [j for j, name in enumerate(known) if name.startswith(f"{wanted}_ENS")]
            hits = matches(wanted, known) or by_symbol
            positions += hits
            if not hits:
                advice = suggest(wanted, known) if known else ""
                self.warnings.append(f"{key}: the data have no '{wanted}'. {advice}".strip())
        return [*dict.fromkeys(positions)]

    @cached_property
    def colours(self) -> list[str]:
        """A cluster keeps its colour when others are merged or split."""
        numbers = [*self.answer.found_clusters["cluster"], *self.answer.clusters["cluster"]]
        numbers = [*dict.fromkeys(numbers)]
        paints = dict(zip(numbers, many_colours(len(numbers)), strict=True))
        return [paints[number] for number in self.answer.clusters["cluster"]]

    @cached_property
    def pseudobulk(self) -> Pseudobulk | None:
        return pseudobulk(self.answer, self.categories, self.conditions)

    @cached_property
    def overall(self) -> Summary:
        return self.answer.profile.summary(self.answer.everything)

    @cached_property
    def by_cluster(self) -> Summary:
        """Each part is clusters × features."""
        clusters = (self.answer.cluster_of_atom == i for i in range(self.answer.k))
        return Summary(
            *map(np.array, zip(*map(self.answer.profile.summary, clusters), strict=True))
        )

    @cached_property
    def decimals(self) -> Ints:
        if self.data.has_genes:
            return np.full(len(self.data.feature_names), 2)
        return decimals_for(self.by_cluster.mean, np.sqrt(self.by_cluster.variance))

    @cached_property
    def is_mark(self) -> Flags:
        """Features that are 0 or 1: a category, or presence."""
        count, mean, variance, share = self.overall
        squares = np.nan_to_num(variance) * (count - 1) / np.maximum(count, 1) + mean**2
        return np.isclose(mean, share) & np.isclose(squares, share)

    def as_share(self, column: int) -> bool:
        return self._is_counted if self.data.has_genes else bool(self.is_mark[column])

    def value(self, summary: Summary, column: int) -> str:
        """In the feature's own units; for a gene or a category, the samples that have it."""
        if self.as_share(column) and summary.size[column]:
            return f"{summary.share[column]:.0%}"
        return number(summary.mean[column], self.decimals[column])

    @cached_property
    def _is_counted(self) -> bool:
        """Scaled or bulk expression is hardly ever zero."""
        return bool(self.overall.share.mean() < 0.9)

    def _markers(self, inside: Flags, among: Flags) -> Markers:
        return markers(self.answer.profile, inside, among & ~inside, self.data)

    @cached_property
    def cluster_markers(self) -> list[Markers]:
        """Against all the other samples."""
        answer, count = self.answer, self.answer.k if self.has_markers else 0
        return [self._markers(answer.cluster_of_atom == i, answer.everything) for i in range(count)]

    def make_up(self, cluster: int, annotation: str) -> str:
        """In short; the page has the full table too."""
        levels, _, counts = self.categories[annotation]
        sizes = counts[self.answer.cluster_of_atom == cluster].sum(axis=0)
        shares = sizes / sizes.sum()
        top = [i for i in np.argsort(-shares, kind="stable") if shares[i] >= 0.01]
        texts = [f"{levels[i]} ({shares[i]:.0%})" for i in top[:_MAKE_UP_SHARES]]
        if len(top) > _MAKE_UP_SHARES:
            texts.append("…")
        return ", ".join(texts)

    @cached_property
    def described(self) -> list[dict[str, Any]]:
        """The tree's rows, each with what sets it apart from its siblings."""
        answer = self.answer
        held = dict(zip(answer.tree["group"], answer.held, strict=True)) | {"": answer.everything}
        rows = answer.tree.to_dict("records")
        for row in rows:
            row["name"] = answer.record.get("groups", {}).get(row["group"])
            sides = held[row["group"]], held[row["parent"]]
            telling = self._markers(*sides) if self.data.feature_names else None
            row |= self._description(row["central"], telling)
        return rows

    @cached_property
    def described_clusters(self) -> list[dict[str, Any]]:
        rows = self.answer.clusters.assign(paint=self.colours).to_dict("records")
        for i, row in enumerate(rows):
            telling = self.cluster_markers[i] if self.has_markers else None
            row |= self._description(row["central"], telling)
        return rows

    def _description(self, central: list[int], telling: Markers | None) -> dict[str, Any]:
        apart = []
        if telling and not self.data.info.over_time:
            sides = telling.inside, telling.outside
            apart = [
                (j, *(self.value(side, j) for side in sides)) for j in telling.columns.tolist()
            ]
        return {"central": self.data.called(central), "apart": apart}

    def leading_columns(self, most: int) -> list[int]:
        """The clusters' best markers in their order, as many of each as there is room for."""
        for each in range(_MARKERS_EACH, 0, -1):
            best = (j for telling in self.cluster_markers for j in telling.columns[:each].tolist())
            columns = [*dict.fromkeys(best)]
            if len(columns) <= most:
                break
        return columns[:most]


# --- What the border test says of clusters that are the user's own.


def findings(answer: Answer) -> Iterator[str]:
    """Which have no border between them, and which hide distinct parts."""
    for linked in groups_of(np.arange(answer.k), connected_clusters(answer.borders)):
        names = [answer.names[i] for i in linked]
        if len(linked) == 2:
            yield f"There is no distinct border between {joined(names)}."
        elif len(linked) > 2:
            yield f"No distinct border divides {joined(names)}: {_links(answer, linked)}."
    hidden = [*map(answer.distinct_parts, range(answer.k))]
    if answer.is_given and not any(map(len, hidden)):
        yield "No distinct parts were found within any cluster."
    for name, parts in zip(answer.names, hidden, strict=True):
        if len(parts):
            is_coarse = ~parts["is_cluster"] & parts["label"].str.fullmatch("[A-Z]+")
            parts = parts.assign(label=parts["label"].mask(is_coarse, "group " + parts["label"]))
            listed = joined(
                f"{x} ({n:,})" for x, n in zip(parts["label"], parts["size"], strict=True)
            )
            what = "distinct parts" if len(parts) > 1 else "a distinct part"
            title = f"Cluster {name}" if name.isdigit() else name
            yield f"{title} hides {what}: {listed}."


def _links(answer: Answer, clusters: Ints) -> str:
    """One small cluster, as of doublets, may be all that links two that are far apart."""
    borders, names = answer.borders, np.array(answer.names, object)
    weak = borders[borders["first"].isin(clusters) & ~borders["distinct"]]
    return "; ".join(
        f"{names[first]} runs into {joined(names[weak['second'][weak['first'] == first]])}"
        for first in weak["first"].unique()
    )


# --- A methods paragraph, from the records that the steps have left.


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
