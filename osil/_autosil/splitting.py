"""Split clusters: at valleys, and into the overlapping parts that the tree offers below them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from osil._autosil import settings
from osil._autosil.borders import Borders
from osil._autosil.election import RESOLUTIONS, Bounds, election
from osil._autosil.gaps import cut_at_gaps
from osil._autosil.graph import leiden
from osil._autosil.joining import join_without_valley, weakest_valleys
from osil._autosil.placing import extend_parts
from osil._autosil.samples import Core, Params, subsample
from osil._autosil.shape import has_tails, is_cloud, is_round
from osil._autosil.tree import Group
from osil._core.machine import Workers
from osil._core.partitions import groups_of
from osil._core.types import Ints

Cutter = Callable[[Core], list[Ints]]  # gives the members of the pieces of a core


class Splitter:
    """The one way to split: cut a draw from the group, and place the rest by their neighbours."""

    def __init__(self, borders: Borders, params: Params, workers: Workers) -> None:
        self.borders, self.params, self.workers = borders, params, workers
        self.smallest = params.smallest(len(borders.space))

    def split(self, group: Ints, cut: Cutter, size: int, with_rare: bool = True) -> list[Ints]:
        """The group itself, if it has no two pieces that are large enough."""
        space, counted = self.borders.space, self.borders.counted_in(group)
        if len(counted) < 2 * self.smallest:
            return [group]
        members = counted if with_rare else subsample(counted, size, self.params.seed)
        core = Core.of(space, members, size, self.smallest, self.params.seed, self.workers)
        return self.completed(group, cut(core), 1)

    def completed(self, group: Ints, pieces: list[Ints], least: float = 0) -> list[Ints]:
        """With the rest of the group placed in those that have the least size."""
        while True:
            large = [piece for piece in pieces if len(piece) >= (least or self.smallest)]
            if len(large) < 2:
                return [group]
            pieces, least = extend_parts(self.borders.space, group, large, self.workers), 0
            if min(map(len, pieces)) >= self.smallest:
                return pieces

    def is_plain(self, group: Ints) -> bool:
        """Whether it is too small or too round to have parts that overlap."""
        counted = self.borders.counted_in(group)
        if len(counted) < 2 * settings.COMPANY:
            return True
        return is_round(self.borders.space.within(subsample(counted, settings.SHAPED)))

    def elected(self, core: Core, k_max: int, share: float) -> list[Ints]:
        """Each piece has at least that share."""
        size = min(max(int(share * len(core.D)), settings.FEWEST), len(core.D) // 2)
        bounds, seed = Bounds(k_max, size, size), self.params.seed
        labels, _ = election(core.D, core.graph, bounds, RESOLUTIONS[::2], seed, self.workers)
        return groups_of(core.members, labels)


# --- Split each cluster for as long as a valley lies between its parts.


def split_at_valleys(splitter: Splitter, clusters: list[Ints]) -> list[Ints]:
    leaves: list[Ints] = []
    pending, workers = clusters, splitter.workers
    with workers.progress(len(splitter.borders.space), "splitting") as bar:

        def split(group: Ints) -> list[Ints]:
            parts = (_thin_parts if splitter.borders.is_thin else _parts)(splitter, group)
            if len(parts) == 1:
                bar.update(len(group))
            return parts

        while pending:
            splits = workers.map(split, pending)
            leaves += [parts[0] for parts in splits if len(parts) == 1]
            pending = [part for parts in splits if len(parts) > 1 for part in parts]
    return leaves


def _thin_parts(splitter: Splitter, group: Ints) -> list[Ints]:
    """Gaps part shapes of any kind. The election finds the round groups that only touch."""
    borders, workers = splitter.borders, splitter.workers
    # All groups together take as long as two full draws.
    size = np.clip(
        2 * settings.DRAW * len(group) // len(borders.space), settings.DRAW // 3, settings.DRAW
    )
    drawn = subsample(borders.counted_in(group), size, splitter.params.seed)
    labels = cut_at_gaps(borders.filled(drawn), splitter.smallest)
    parts = splitter.completed(group, groups_of(drawn, labels), 1)
    if len(parts) > 1 or len(drawn) < 4 * settings.COMPANY:
        return parts
    # The test of a cloud allows for heavy tails, and so it would miss a small group in them.
    D = borders.space.within(subsample(drawn, settings.SHAPED))
    if not has_tails(D) and is_cloud(D):
        return [group]

    def cut(core: Core) -> list[Ints]:
        pieces = splitter.elected(core, len(core.D), settings.RAREST)
        return join_without_valley(borders, pieces, workers)

    return splitter.split(group, cut, min(size, settings.DRAW_WITHIN), with_rare=False)


def _parts(splitter: Splitter, group: Ints) -> list[Ints]:
    borders, workers = splitter.borders, splitter.workers
    share = settings.DRAW_WITHIN * (1 + settings.SUSPECTS) / len(borders.counted_in(group))

    def cut(core: Core) -> list[Ints]:
        links = core.graph.links(settings.LEIDEN_NEIGHBOURS)
        pieces = core.groups(leiden(links, [settings.COARSE], 1, splitter.params.seed)[0])
        # A core that has only some of the samples says, less cautiously, what is worth a full test.
        caution = settings.CAUTION if share >= 1 else 1 / 2
        parts = join_without_valley(borders.part(core.members, core.D), pieces, workers, caution)
        return [core.members[part] for part in parts]

    parts = splitter.split(group, cut, settings.DRAW_WITHIN)
    if len(parts) == 1 or share >= 1:
        return parts
    # Samples that took no part in choosing the cut need no more than the usual allowance.
    return join_without_valley(borders, parts, workers, max(settings.CAUTION * share, 2))


# --- Grow the tree below the clusters, where no group is distinct.


def offer_parts(splitter: Splitter, leaves: list[Group], rival: Ints | None) -> None:
    """Where the `rival` labels divide a group, theirs are its parts."""

    def offer(group: Group, depth: int) -> None:
        members = group.members
        parts = [part.members for part in group.parts] or [members]
        if len(parts) == 1 and rival is not None:
            least = max(splitter.smallest, (1 - settings.MOST_OF_A_GROUP) * len(members))
            parts = splitter.completed(members, groups_of(members, rival[members]), least)
        if len(parts) == 1 and not splitter.is_plain(members):
            share = max(splitter.smallest / len(members), settings.FRINGE)
            cut = partial(splitter.elected, k_max=settings.MOST_PARTS, share=share)
            parts = splitter.split(members, cut, settings.DRAW_FOR_PARTS, with_rare=False)
        if len(parts) == 1:
            return
        separations = weakest_valleys(splitter.borders, parts, splitter.workers)
        group.parts = [Group(x, separation=s) for x, s in zip(parts, separations, strict=True)]
        for part in group.parts if depth > 1 else ():
            offer(part, depth - 1)

    splitter.workers.map(lambda leaf: offer(leaf, settings.PARTS_DEEP), leaves)
