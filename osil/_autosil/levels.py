"""The cuts of the tree that are offered beside the answer."""

import numpy as np

from osil._autosil import settings
from osil._autosil.tree import Group, labels_of
from osil._base.partitions import adjusted_rand_index
from osil._base.types import Ints

_MOST_COARSER, _MOST_LEVELS = 2, 6

Cut = list[Group]


def levels(
    root: Group, rival: Ints | None, k_min: int, k_max: int
) -> tuple[list[Ints], int, int | None]:
    """Labels from coarse to fine, the answer's place among them, and the k that nearly won."""
    answer, coarser = _answer_and_coarser(root)
    types = _types(root)
    second = None if rival is None else _runner_up(root, rival, answer)
    by_k: dict[int, Cut] = {}
    for cut in filter(None, [answer, second, types, *coarser, *_finer(answer)]):
        if k_min <= len(cut) <= k_max and len(by_k) < _MOST_LEVELS:
            by_k.setdefault(len(cut), cut)
    ks = sorted(by_k)
    runner_up = len(second) if second and by_k.get(len(second)) is second else None
    return [_labels(by_k[k]) for k in ks], ks.index(len(answer)), runner_up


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
