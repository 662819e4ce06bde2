"""Grow the tree below the clusters, where no group is distinct."""

from osil._autosil import settings
from osil._autosil.border import Borders
from osil._autosil.joining import remoteness
from osil._autosil.lineages import separations
from osil._autosil.params import Params
from osil._autosil.parts import overlapping_parts, rivals_parts
from osil._autosil.subtypes import subtypes
from osil._autosil.tree import Group
from osil._base.types import Ints
from osil._base.workers import Workers


def offer_parts(
    borders: Borders, leaves: list[Group], rival: Ints | None, params: Params, workers: Workers
) -> None:
    """Where the `rival` labels divide a group, theirs are its parts."""

    def offer(group: Group, depth: int) -> None:
        parts = []
        if rival is not None:
            parts = rivals_parts(borders, group.members, rival, params, workers)
        parts = parts or overlapping_parts(borders, group.members, params, workers)
        _divide(borders, group, parts, workers)
        if depth > 1:
            for part in group.parts:
                offer(part, depth - 1)

    workers.map(lambda leaf: offer(leaf, settings.PARTS_DEEP), leaves)


def divide_into_subtypes(
    borders: Borders, leaves: list[Group], params: Params, workers: Workers
) -> list[Group]:
    """The new leaves. Large clusters come first, in case k_max leaves no room for all."""
    by_leaf = workers.map(lambda leaf: subtypes(borders, leaf.members, params, workers), leaves)
    room, divided = params.k_max - len(leaves), []
    for leaf, parts in sorted(zip(leaves, by_leaf, strict=True), key=lambda x: -len(x[0].members)):
        if 0 < len(parts) - 1 <= room:
            room -= len(parts) - 1
            divided.append((leaf, parts))
    workers.map(lambda pair: _divide(borders, *pair, workers), divided)
    for leaf, _ in divided:
        leaf.is_cluster = False
        for part in leaf.parts:
            part.is_cluster = part.is_subtype = True
    return [part for leaf in leaves for part in leaf.parts or [leaf]]


def _divide(borders: Borders, group: Group, parts: list[Ints], workers: Workers) -> None:
    """Give a group parts that are measured, but never distinct."""
    if parts:
        group.parts = [Group(members) for members in parts]
        measured = separations(borders, group.parts, remoteness(borders, parts, workers), workers)
        for part, row in zip(group.parts, measured, strict=True):
            part.separation = float(row.min())
