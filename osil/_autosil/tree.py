"""The tree of groups, and what is read from it: paths, labels and a table."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.partitions import renumber
from osil._base.types import Ints


@dataclass(eq=False)
class Group:
    members: Ints
    parts: list["Group"] = field(default_factory=list)
    separation: float = 0.0
    distinct: bool = False
    is_cluster: bool = False
    is_subtype: bool = False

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


def paths(root: Group, labels: Ints) -> np.ndarray:
    names = np.empty(len(root.members), object)
    for name, group in _named(root, labels):
        if not group.parts:
            names[group.members] = name
    return names


def table(root: Group, labels: Ints) -> pd.DataFrame:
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


def restore(root: Group, place: Ints) -> None:
    """From the search's samples to the rows of the data, each of which has its place among them."""
    n = len(place)
    rows = sparse.csr_array((np.ones(n, bool), (place, np.arange(n))))
    for _, group in [*root.walk("")]:
        group.members = np.sort(rows[group.members].indices).astype(np.int64)
