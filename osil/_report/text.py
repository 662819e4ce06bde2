"""What the page says: of each group, and of the borders."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from osil._autosil.joining import connected_clusters
from osil._core.errors import suggest
from osil._core.partitions import groups_of
from osil._core.types import Flags, Ints
from osil._read.decisions import matches
from osil._report.exports import Pseudobulk, categories, pseudobulk, shown_annotations
from osil._report.formatting import decimals_for, many_colours, number
from osil._report.html import joined
from osil._report.markers import Markers, Summary, markers
from osil._report.stored import Answer

# --- What the page says of each cluster, and of each group of the tree.


_MARKERS_EACH = 5  # of a cluster, in a figure
_MAKE_UP_SHARES = 4  # levels of an annotation, in the table of clusters


class Groups:
    def __init__(self, answer: Answer, study: dict[str, Any]) -> None:
        self.answer, self.data = answer, answer.data
        self.has_markers = bool(self.data.feature_names)
        self.goes_by_distances = self.data.info.over_time or not self.has_markers
        places = (study.get("coordinates") or {}).get("columns", ())
        self._given_column = study.get("clusters", {}).get("column")
        self.warnings: list[str] = []
        self.asked_columns = self._looked_up("markers", study, self.data.feature_names)
        self.annotations = shown_annotations(self.data, study)
        names = [*self.annotations]
        self.conditions = [names[j] for j in self._looked_up("conditions", study, names)]
        coordinates = [*{*names} & {"lon", "lat", *places} - {*self.conditions}]
        self.categories = categories(
            answer, self.annotations.drop(columns=coordinates), self.conditions
        )

    @property
    def leading_annotations(self) -> list[str]:
        """Of our own columns, only an earlier round's clusters tell of these ones."""
        usual = (name for name in self.categories if not re.match("osil_(?!before)", name))
        return [name for name in usual if name != self._given_column]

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
        return self.answer.sums.summary(self.answer.everything)

    @cached_property
    def by_cluster(self) -> Summary:
        """Each part is clusters × features."""
        clusters = (self.answer.cluster_of_atom == i for i in range(self.answer.k))
        return Summary(*map(np.array, zip(*map(self.answer.sums.summary, clusters), strict=True)))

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
        return markers(self.answer.sums, inside, among & ~inside, self.data)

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

    def largest(self, most: int) -> Ints:
        """So many clusters, in their order."""
        return np.sort(np.argsort(-self.answer.clusters["size"].to_numpy(), kind="stable")[:most])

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
        if len(linked) == answer.k and not answer.is_users:  # the verdict has said so
            break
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
