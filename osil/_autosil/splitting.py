"""Split each cluster for as long as a valley lies between its parts."""

from osil._autosil import settings
from osil._autosil.border import Borders
from osil._autosil.core import Core
from osil._autosil.graph import leiden
from osil._autosil.joining import join_neighbours
from osil._autosil.params import Params
from osil._autosil.placing import extend_parts
from osil._base.types import Ints
from osil._base.workers import Workers


def split_clusters(
    borders: Borders, clusters: list[Ints], params: Params, workers: Workers
) -> list[Ints]:
    leaves: list[Ints] = []
    pending = clusters
    with workers.progress(len(borders.space), "splitting") as bar:

        def split(group: Ints) -> list[Ints]:
            parts = _parts(borders, group, params, workers)
            if len(parts) == 1:
                bar.update(len(group))
            return parts

        while pending:
            splits = workers.map(split, pending)
            leaves += [parts[0] for parts in splits if len(parts) == 1]
            pending = [part for parts in splits if len(parts) > 1 for part in parts]
    return leaves


def _parts(borders: Borders, group: Ints, params: Params, workers: Workers) -> list[Ints]:
    counted, smallest = borders.counted_in(group), params.smallest(len(borders.space))
    if len(counted) < 2 * smallest:
        return [group]
    core = Core.of(borders.space, counted, settings.DRAW_WITHIN, smallest, params.seed, workers)
    # A core that has only some of the samples says, less cautiously, what is worth a full test.
    caution = settings.CAUTION if core.drawn.all() else 1 / 2
    labels = leiden(
        core.graph.links(settings.LEIDEN_NEIGHBOURS), [settings.COARSE], 1, params.seed
    )[0]
    parts = _join_without_valley(
        borders.part(core.members, core.D), core.groups(labels), caution, workers
    )
    if len(parts) == 1:
        return [group]
    parts = extend_parts(borders.space, group, [core.members[part] for part in parts], workers)
    if not core.drawn.all():
        # Samples that took no part in choosing the cut need no more than the usual allowance.
        caution = max(settings.CAUTION * len(core.members) / len(counted), 2)
        parts = _join_without_valley(borders, parts, caution, workers)
    large = [part for part in parts if len(part) >= smallest]
    return extend_parts(borders.space, group, large, workers) if len(large) > 1 else [group]


def _join_without_valley(
    borders: Borders, groups: list[Ints], caution: float, workers: Workers
) -> list[Ints]:
    def are_apart(first: Ints, second: Ints) -> bool:
        return borders.separation(first, second, caution) >= settings.HINT

    return join_neighbours(borders, groups, are_apart, workers)
