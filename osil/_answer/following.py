"""From the recorded names to today's clusters. A sample keeps its name until its values change."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._answer.moving import after_changes, voted
from osil._answer.stored import Answer
from osil._autosil.placing import vote, voters_among
from osil._autosil.settings import FRINGE, NEIGHBOURS
from osil._base.partitions import groups_of, overlaps
from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._distances.neighbours import Neighbours, nearest_among
from osil._distances.space import Space
from osil._read.lookup import listed
from osil._trust.stability import STABLE, UNSTABLE

_CRUMB = 1 / 5  # of a cluster; a smaller rest without a name is no cluster of its own
_SAME = 0.9  # the Jaccard overlap at which a group of the tree shows a name that is no cluster's


class Named(NamedTuple):
    labels: Ints  # positions in the next two
    numbers: list[int]
    names: list[str]  # empty for a cluster that has none
    groups: dict[str, str]  # the names of coarser groups whose samples all have finer ones, by path
    warnings: list[str]
    moved: dict[int, str]  # the samples that their new values gave another name, and the old one


def follow(
    rows: pd.DataFrame, known: Flags, changed: Flags, answer: Answer, space: Space, workers: Workers
) -> Named:
    """`rows` are those in force, with their samples' `place`.

    `known` samples were there when names were given, and `changed` ones had other values then.
    """
    names, here = [*rows["name"].unique()], rows[rows["place"] >= 0]
    name_of = np.full(len(known), -1)
    sets = [
        (name, recorded["place"].unique())
        for (_, name), recorded in here.groupby(["key", "name"], sort=False)
    ]
    for name, members in sorted(sets, key=lambda pair: -len(pair[1])):  # the finer group wins
        name_of[members] = names.index(name)
    before = name_of
    name_of = after_changes(before + 1, known, changed, answer.labels, space, workers) - 1
    moved = {i: ["", *names][before[i] + 1] for i in np.flatnonzero(name_of != before).tolist()}
    matches = _matches(name_of[known], answer.leaf_of[known], len(names))
    coherence = _coherence(name_of, known, len(names), space, workers)
    holds = (matches >= UNSTABLE) | (coherence >= STABLE)
    groups: dict[str, str] = {}
    warnings = []
    for code, name in enumerate(names):
        recorded, count = here[here["name"] == name], (name_of == code).sum()
        if recorded.empty:
            warnings.append(f"'{name}' is not applied: none of its samples is in the data.")
        elif not count and (before == code).any():
            warnings.append(
                f"no group matches '{name}' any longer, and its samples' values have changed, so "
                "the name is not applied."
            )
        elif not count:
            members = recorded["place"].unique()
            others = [names[other] for other in np.unique(name_of[members])]
            path = _group_of(members, answer) if len(others) > 1 else None
            if path:
                groups[path] = name
            else:
                warnings.append(f"'{name}' is not shown: its samples are named {listed(others)}.")
        elif matches[code] < UNSTABLE:
            warnings.append(_no_match(name, count, matches[code], holds[code]))
    _name_new_samples(name_of, known, holds, answer, space, workers)
    rest = _without_crumbs(name_of < 0, answer, space, workers)
    return Named(*_numbered(name_of, names, rest, answer), groups, warnings, moved)


def _matches(name_of: Ints, leaf_of: Ints, count: int) -> Floats:
    """Each name's Jaccard overlap with the leaves of the tree in which most samples have it."""
    if not len(name_of):
        return np.zeros(count)
    shared = overlaps(name_of + 1, leaf_of)
    sizes, shared = shared.sum(axis=0), np.pad(shared[1:], ((0, count + 1 - len(shared)), (0, 0)))
    is_theirs = shared > sizes / 2
    both = (shared * is_theirs).sum(axis=1)
    return both / np.maximum(shared.sum(axis=1) + is_theirs @ sizes - both, 1)


def _coherence(name_of: Ints, known: Flags, count: int, space: Space, workers: Workers) -> Floats:
    """Each name's Jaccard overlap with the samples whose neighbours vote for it.

    A search may cut a cloud in any way, and yet a piece of it stays one region.
    """
    if known.sum() <= NEIGHBOURS:
        return np.zeros(count)
    drawn = voters_among(np.flatnonzero(known), name_of)
    near = nearest_among(space, drawn, drawn, NEIGHBOURS + 1, workers)
    codes = name_of[drawn] + 1
    elected = vote(Neighbours(near.indices[:, 1:], near.distances[:, 1:]), codes)
    both, given, chosen = (
        np.bincount(x, None, count + 1) for x in (codes[codes == elected], codes, elected)
    )
    return (both / np.maximum(given + chosen - both, 1))[1:]


def _no_match(name: str, count: int, overlap: float, spreads: bool) -> str:
    finding = f"no group matches '{name}' any longer (the best overlap is {overlap:.0%})"
    new = "new samples among them get it" if spreads else "no new sample gets it"
    return (
        f"{finding}. The name stays on its own {count:,} samples, and {new}. To see the groups "
        "that they now fall into, remove the name in the page."
    )


def _group_of(members: Ints, answer: Answer) -> str | None:
    both = answer.held @ np.bincount(answer.atom_of[members], minlength=answer.held.shape[1])
    overlap = both / (answer.tree["size"].to_numpy() + len(members) - both)
    return answer.tree["group"].iloc[overlap.argmax()] if overlap.max() >= _SAME else None


def _name_new_samples(
    name_of: Ints, known: Flags, may_spread: Flags, answer: Answer, space: Space, workers: Workers
) -> None:
    """As their neighbours in their own cluster are named. A few strays name no new group."""
    totals = np.bincount(name_of + 1, minlength=len(may_spread) + 1)
    for members in groups_of(np.arange(len(known)), answer.labels):
        old, new = members[known[members]], members[~known[members]]
        if len(old) and len(new):
            here = np.bincount(name_of[old] + 1, minlength=len(totals))
            at_home = (here >= FRINGE * totals) | (len(old) >= FRINGE * 2 * len(members))
            chosen = voted(space, new, old, name_of + 1, workers)
            name_of[new] = np.where((at_home & np.r_[True, may_spread])[chosen], chosen - 1, -1)


def _without_crumbs(nameless: Flags, answer: Answer, space: Space, workers: Workers) -> Ints:
    """The found clusters, for the samples with no name.

    A new search moves a few of them in among named ones. They go to the nearest cluster without a
    name, as a cluster of their own would spoil the silhouettes of all around it.
    """
    labels = answer.labels.copy()
    by_leaf, by_cluster = (
        pd.Series(nameless).groupby(x).transform("mean") for x in (answer.leaf_of, labels)
    )
    has_a_leaf = (by_leaf > 1 / 2).groupby(labels).transform("any")
    crumbs = nameless & (~has_a_leaf & (by_cluster < _CRUMB)).to_numpy()
    homes = np.flatnonzero(nameless & ~crumbs)
    if crumbs.any() and len(homes):
        labels[crumbs] = voted(space, np.flatnonzero(crumbs), homes, labels, workers)
    return labels


def _numbered(
    name_of: Ints, names: list[str], rest: Ints, answer: Answer
) -> tuple[Ints, list[int], list[str]]:
    """A cluster with no name keeps its number; a named one takes its samples' if that is free."""
    usual, labels = answer.clusters["cluster"].to_numpy(), answer.clusters["name"].tolist()
    if answer.is_given:  # their labels are names too
        shared = np.array([names.index(x) if x in names else -1 for x in labels])
        name_of = np.where(name_of < 0, shared[rest], name_of)
    number_of = np.where(name_of < 0, usual[rest], -1)
    given = dict.fromkeys(np.unique(number_of[name_of < 0]).tolist(), "")
    spare = _spare_numbers(answer)
    for code in np.argsort(-np.bincount(name_of + 1, minlength=len(names) + 1)[1:], kind="stable"):
        members = name_of == code
        if members.any():
            number = int(usual[np.bincount(answer.labels[members]).argmax()])
            if number in given:
                number = next(spare)
            number_of[members] = number
            given[number] = names[code]
    numbers, codes = np.unique(number_of, return_inverse=True)
    order = np.argsort(overlaps(codes, answer.labels).argmax(axis=1), kind="stable")  # by origin
    numbers = numbers[order].tolist()
    return np.argsort(order)[codes], numbers, [given[number] for number in numbers]


def _spare_numbers(answer: Answer) -> Iterator[int]:
    tops = answer.tree["group"][answer.tree["parent"] == ""].astype(int)
    return itertools.count(int(max(tops.max(), answer.clusters["cluster"].max())) + 1)
