"""A study's answer as it is stored, and the labels of its groups."""

import json
from collections import Counter
from functools import cached_property
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd

from osil._core.partitions import groups_under, overlaps
from osil._core.types import Flags, Ints
from osil._prepare.prepared import Prepared
from osil._report.markers import Sums
from osil._study.files import Files

# --- A study's answer, as the stages that present it read it: the tree, and the user's clusters.


_OF_A_CLUSTER = ["cluster", "name", "size", "separation", "distinct", "central"]


class Answer:
    """`labels` and the two sides of a border are rows of `clusters`.

    Names may divide a leaf of the tree. So all groups are sets of atoms: the samples that share
    both a leaf and a cluster.
    """

    def __init__(
        self, files: Files, custom_metric: dict[str, str] | None = None, with_names: bool = True
    ) -> None:
        self.data = Prepared(files.input("prepared.h5ad"), custom_metric)
        self.is_given = "cluster" in self.data.obs
        self.record: dict[str, Any] = json.loads(files.input("answer.json").read_text())
        with np.load(files.input("answer.npz")) as stored:
            self.levels = {int(labels.max()) + 1: labels for labels in stored["levels"]}
            self.labels = self.found_labels = stored["labels"]
            self.steps, self.outliers = stored["steps"], stored["outliers"]
            self.leaf_of, self.silhouette = stored["leaf"], stored["silhouette"]
        self.method: str = self.record["method"]
        self.structure: str = self.record["structure"]
        self.is_chosen: bool = self.record["is_chosen"]  # its method or its k, by the user
        self.tree = pd.DataFrame(self.record["tree"])
        rows = self.tree[self.tree["is_cluster"]].sort_values("cluster", ignore_index=True)
        self.clusters = rows.assign(name=rows["label"])[_OF_A_CLUSTER].assign(is_named=False)
        self.found_clusters, self.found_asw = self.clusters, self.record["asw"]
        if with_names and files.has_input("named.json"):
            self.record |= json.loads(files.input("named.json").read_text())
            self.clusters = pd.DataFrame(self.record["clusters"])
            with np.load(files.input("named.npz")) as stored:
                self.labels, self.silhouette = stored["labels"], stored["silhouette"]
        self.k, self.borders = len(self.clusters), pd.DataFrame(self.record["borders"])
        self.names: list[str] = self.clusters["name"].tolist()
        self.well_separated = self.structure == "groups"
        self.is_edited: bool = self.record.get("is_edited", False)  # more than renamed
        self.is_users = self.is_given or self.is_edited
        atoms, self.atom_of = np.unique(self.leaf_of * self.k + self.labels, return_inverse=True)
        self.leaf_of_atom, self.cluster_of_atom = np.divmod(atoms, self.k)

    @cached_property
    def held(self) -> Flags:
        """groups × atoms."""
        return groups_under(self.tree["group"], self.record["leaves"])[:, self.leaf_of_atom]

    @cached_property
    def sums(self) -> Sums:
        return Sums.of(self.data, self.atom_of)

    def of_atoms(self, labels: Ints) -> Ints:
        """For labels that divide no atom, such as those of a level."""
        return labels[np.unique(self.atom_of, return_index=True)[1]]

    @cached_property
    def owners(self) -> Ints:
        """For each group, the cluster that has most of each of its leaves; or -1."""
        of_atom = overlaps(self.leaf_of, self.labels).argmax(axis=1)[self.leaf_of_atom]
        in_groups = (np.unique(of_atom[atoms]) for atoms in self.held)
        return np.array([clusters[0] if len(clusters) == 1 else -1 for clusters in in_groups])

    @cached_property
    def named_tree(self) -> pd.DataFrame:
        """A cluster is marked at its largest groups, of which a merged one may have several."""
        tree, owners = self.tree.drop(columns="central"), self.owners
        above = tree["parent"].map(dict(zip(tree["group"], owners, strict=True))).fillna(-1)
        is_cluster = (owners >= 0) & (above < 0).to_numpy()
        owner = self.clusters.iloc[owners]
        is_whole = is_cluster & (owner["size"].to_numpy() == tree["size"])
        others = tree["group"].map(lambda path: self.record.get("groups", {}).get(path, path))
        return tree.drop(columns="label").assign(
            **{x: np.where(is_whole, owner[x], tree[x]) for x in ("separation", "distinct")},
            is_cluster=is_cluster,
            cluster=np.where(is_cluster, owner["cluster"], -1),
            name=np.where(is_cluster, owner["name"], others),
            label=tree["label"],
        )

    @property
    def centres(self) -> Ints:
        """Each cluster's most central sample."""
        return np.array([samples[0] for samples in self.clusters["central"]])

    @property
    def spacing(self) -> pd.DataFrame:
        """For each cluster, the mean distance within it and to its nearest neighbour."""
        means = np.array(self.record["distances"], float)
        between = np.where(np.eye(self.k, dtype=bool) | np.isnan(means), np.inf, means)
        nearest = np.array(self.names, object)[between.argmin(axis=1)]
        return pd.DataFrame(
            {"within": means.diagonal(), "nearest": nearest, "to_nearest": between.min(axis=1)}
        )

    def distinct_parts(self, cluster: int) -> pd.DataFrame:
        """The largest distinct groups of the tree that are only a part of the cluster."""
        groups = self.tree[self.owners == cluster]
        tops = groups[~groups["parent"].isin(groups["group"])]
        parts = (groups if len(tops) > 1 else groups.drop(tops.index)).query("distinct")
        return (
            parts[groups_under(parts["group"], parts["group"]).sum(axis=0) == 1]
            if len(parts)
            else parts
        )

    @property
    def runner_up(self) -> list[str]:
        """The groups of the level that nearly won, if there is one."""
        k = self.record.get("runner_up")
        if self.is_edited or not k:
            return []
        of_atom = self.of_atoms(self.levels[k])
        rows = [(self.held == (of_atom == group)).all(axis=1).argmax() for group in range(k)]
        tree = self.named_tree
        return tree["name"].where(tree["is_cluster"], tree["label"]).iloc[rows].tolist()

    @property
    def own_genes(self) -> list[tuple[str, list[str]]]:
        """Each subtype's name, and the genes that set it apart from the others of its type."""
        tree, genes = self.named_tree, self.data.feature_names
        names = tree["name"].where(tree["is_cluster"], tree["label"]).set_axis(self.tree["cluster"])
        pairs = sorted(self.record["own_genes"])
        return [(names[cluster], [genes[j] for j in columns]) for cluster, columns in pairs]

    @property
    def moved(self) -> pd.DataFrame:
        """The samples whose new values gave them another name."""
        moved = dict(self.record.get("moved", ()))
        samples, now = self.data.obs["sample"].to_numpy(object), np.array(self.names, object)
        rows = np.array([*moved], int)
        columns = {"sample": samples[rows], "before": [*moved.values()]}
        return pd.DataFrame(columns | {"name": now[self.labels[rows]]})

    @property
    def everything(self) -> Flags:
        return np.ones(len(self.leaf_of_atom), bool)

    @property
    def paths(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.leaf_of, self.record["leaves"])

    @property
    def numbers(self) -> Ints:
        """Each sample's cluster, as the tables number it."""
        return self.clusters["cluster"].to_numpy()[self.labels]

    @property
    def named_labels(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.labels, pd.Index(self.names, object))


# --- Short labels: 3 is a cluster, 3a and 3a1 are its parts, and A is a coarser group.


def short_labels(tree: pd.DataFrame, of_clusters: dict[int, str]) -> list[str]:
    labels, depths, taken = {"": ""}, {"": -1}, {*of_clusters.values()}
    seen: Counter[str] = Counter()
    for path, parent, cluster in zip(tree["group"], tree["parent"], tree["cluster"], strict=True):
        if cluster >= 0:
            labels[path], depths[path] = of_clusters[cluster], 0
            continue
        if depths[parent] >= 0:  # a part of a cluster
            stem, depth = labels[parent], depths[parent] + 1
        else:
            stem, depth = "", -1
        if depth == 1 and not stem.isdigit():
            stem += " "
        while stem + _mark(seen[stem], depth) in taken:
            seen[stem] += 1
        labels[path], depths[path] = stem + _mark(seen[stem], depth), depth
        taken.add(labels[path])
    return [labels[path] for path in tree["group"]]


def _mark(count: int, depth: int) -> str:
    if depth > 0 and depth % 2 == 0:
        return str(count + 1)
    rounds, letter = divmod(count, len(ascii_lowercase))
    letters = (_mark(rounds - 1, 1) if rounds else "") + ascii_lowercase[letter]
    return letters if depth > 0 else letters.upper()
