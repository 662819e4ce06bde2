"""The tree of groups: its nodes, how it is built above the clusters, and its levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from osil._autosil import settings
from osil._autosil.joining import weakest_border
from osil._core.classical import dendrogram
from osil._core.partitions import adjusted_rand_index, renumber
from osil._core.types import Floats, Ints

# --- The tree of groups, and what is read from it: paths, labels and a table.


@dataclass(eq=False)
class Group:
    members: Ints
    parts: list["Group"] = field(default_factory=list)
    separation: float = 0.0
    distinct: bool = False
    is_cluster: bool = False
    is_subtype: bool = False
    component: int = 0  # of a cluster; those that run into each other share it
    own_genes: list[int] = field(default_factory=list)  # of a subtype: one against each other

    def measured(self, borders: pd.DataFrame, clusters: Sequence[int] | Ints) -> "Group":
        """With the separation of the clusters that it holds, from the table of their borders."""
        self.separation = weakest_border(borders, clusters)
        self.distinct = self.separation >= settings.DISTINCT and not self.is_subtype
        return self

    @property
    def clusters(self) -> list["Group"]:
        """Of a type: its subtypes, or itself."""
        return [part for part in self.parts if part.is_subtype] or [self]

    def walk(self, path: str) -> Iterator[tuple[str, "Group"]]:
        """This group and all within it, each before its parts."""
        yield path, self
        for number, part in enumerate(_in_order(self.parts)):
            yield from part.walk(f"{path}.{number}")


def _in_order(groups: list[Group]) -> list[Group]:
    return sorted(groups, key=lambda group: group.members[0])


def _named(root: Group, labels: Ints) -> Iterator[tuple[str, Group]]:
    """At the top, a cluster has its own number and a coarser group one that no cluster has."""
    spare = count(labels.max() + 1)
    for group in _in_order(root.parts):
        yield from group.walk(str(labels[group.members[0]] if group.is_cluster else next(spare)))


def paths_of(root: Group, labels: Ints) -> np.ndarray:
    names = np.empty(len(root.members), object)
    for name, group in _named(root, labels):
        if not group.parts:
            names[group.members] = name
    return names


def table_of(root: Group, labels: Ints) -> pd.DataFrame:
    rows = [
        {
            "group": name,
            "parent": name.rpartition(".")[0],
            "size": len(group.members),
            "separation": group.separation,
            "distinct": group.distinct,
            "is_cluster": group.is_cluster,
            "cluster": labels[group.members[0]] if group.is_cluster else -1,
        }
        for name, group in _named(root, labels)
    ]
    return pd.DataFrame(rows)


def labels_of(groups: list[Ints]) -> Ints:
    labels = np.empty(sum(map(len, groups)), np.int64)
    for number, group in enumerate(groups):
        labels[group] = number
    return renumber(labels)


def restore_rows(root: Group, place: Ints) -> None:
    """From the search's samples to the rows of the data, each of which has its place among them."""
    n = len(place)
    rows = sparse.csr_array((np.ones(n, bool), (place, np.arange(n))))
    for _, group in [*root.walk("")]:
        group.members = np.sort(rows[group.members].indices).astype(np.int64)


# --- Gather the clusters into coarser groups, and measure every group's border.


def build_tree(types: list[Group], apart: Floats, borders: pd.DataFrame) -> Group:
    """The root of an average-linkage tree of the types.

    `borders` are between the clusters: the types, or in their place their subtypes.
    """
    k, by_type = len(types), [x.clusters for x in types]
    type_of = np.arange(k).repeat([*map(len, by_type)])
    linked, weak = np.zeros((k, k), bool), borders[~borders["distinct"]]
    linked[type_of[weak["first"]], type_of[weak["second"]]] = True
    # Types that run into each other join before any that are distinct.
    component = connected_components(linked, directed=False)[1]
    merges = dendrogram(apart + (component != component[:, None]) * apart.max(), "average")
    heights = np.r_[np.zeros(k), merges[:, 2]]
    if component.max() > 0:
        heights[heights >= apart.max()] -= apart.max()

    def measure(group: Group, inside: list[int]) -> None:
        if len(inside) < k:
            group.measured(borders, np.flatnonzero(np.isin(type_of, inside)))

    for number, cluster in enumerate(x for clusters in by_type for x in clusters):
        cluster.measured(borders, [number]).is_cluster = True
    nodes, held = list(types), [[number] for number in range(k)]
    for number, group in enumerate(types):
        group.component = component[number]
        measure(group, [number])
    for step, children in enumerate(merges[:, :2].astype(int).tolist()):
        held.append(held[children[0]] + held[children[1]])
        node = Group(np.sort(np.concatenate([nodes[child].members for child in children])))
        for child in children:
            branch, components = nodes[child], len(set(component[held[child]]))
            stands_out = heights[k + step] > settings.STEP * heights[child]
            is_whole_component = components == 1 and len(set(component[held[-1]])) > 1
            kept = child < k or stands_out or is_whole_component
            if kept and child >= k:
                measure(branch, held[child])
            node.parts += [branch] if kept else branch.parts
        nodes.append(node)
    return nodes[-1]


# --- The cuts of the tree that are offered beside the answer.


_MOST_COARSER, _MOST_LEVELS = 2, 6

Cut = list[Group]


def levels(root: Group, rival: Ints | None, ks: range) -> tuple[list[Ints], int | None]:
    """Labels from coarse to fine, and the k that nearly won."""
    answer, coarser = _answer_and_coarser(root)
    types = _types(root)
    second = None if rival is None else _runner_up(root, rival, answer)
    by_k: dict[int, Cut] = {}
    for cut in filter(None, [answer, second, types, *coarser, *_finer(answer)]):
        if (cut is answer or len(cut) in ks) and len(by_k) < _MOST_LEVELS:
            by_k.setdefault(len(cut), cut)
    runner_up = len(second) if second and by_k.get(len(second)) is second else None
    return [_labels(by_k[k]) for k in sorted(by_k)], runner_up


def _labels(cut: Cut) -> Ints:
    return labels_of([group.members for group in cut])


def _answer_and_coarser(root: Group) -> tuple[Cut, list[Cut]]:
    above, cut = [], root.parts
    while not all(group.is_cluster for group in cut):
        above.append(cut)
        cut = [part for group in cut for part in ([group] if group.is_cluster else group.parts)]
    kept = [cut]
    for level in reversed(above):  # one with nearly as many groups as the next says nothing new
        if len(level) <= settings.COARSER * len(kept[0]):
            kept.insert(0, level)
    return cut, kept[:-1][:_MOST_COARSER]


def _finer(cut: Cut) -> list[Cut]:
    cuts = []
    while any(group.parts for group in cut):
        cut = [part for group in cut for part in group.parts or [group]]
        cuts.append(cut)
    return cuts


def _types(group: Group) -> Cut:
    """The answer as it was before it went on into subtypes."""
    if group.is_cluster or any(part.is_subtype for part in group.parts):
        return [group]
    return [kind for part in group.parts for kind in _types(part)]


def _runner_up(root: Group, rival: Ints, answer: Cut) -> Cut | None:
    """The cut that follows another partition, if it does so better than the answer."""

    def following(group: Group) -> Cut:
        cut = [branch for part in group.parts for branch in following(part)]
        theirs = {np.bincount(rival[branch.members]).argmax() for branch in cut}
        return cut if len(theirs) > 1 else [group]

    cut = following(root)
    ours, theirs = (adjusted_rand_index(_labels(level), rival) for level in (answer, cut))
    return cut if theirs > max(ours, settings.SAME_PARTITION) else None
