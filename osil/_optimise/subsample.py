"""FOSil's two steps: optimise on subsamples, then place the other points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from osil._base.machine import quiet_convergence, serial_libraries
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.space import Space, blocks
from osil._optimise.plan import Plan, optimise
from osil._search.joins import best_joins, join_in_turn
from osil._search.local import Problem, top_up
from osil._search.state import State


class Core(NamedTuple):
    """A clustered subsample."""

    members: Ints
    state: State


def default_size(n: int, k_max: int) -> int:
    """A fifth of the points, within 2 to 20 for each cluster. Much rarer clusters can be missed."""
    return min(int(np.clip(round(0.2 * n), 2 * k_max, 20 * k_max)), n)


def find_cores(
    space: Space,
    ks: Sequence[int],
    plan: Plan,
    count: int,
    size: int,
    min_size: int,
    workers: Workers,
) -> dict[int, list[Core]]:
    """Every k uses the same subsamples, and so shares their distances and dendrograms."""
    n, X = len(space), space.coordinates
    scaled_min = min(math.ceil(min_size * size / n), size // max(ks))

    def cluster(draw: int) -> dict[int, Core]:
        rng = np.random.default_rng([plan.seed, draw, size])
        members = np.sort(rng.choice(n, size, replace=False))
        problem = Problem(space.within(members), scaled_min, workers)
        states = optimise(problem, X if X is None else X[members], ks, replace(plan, verbose=False))
        bar.update()
        return {k: Core(members, state) for k, state in states.items()}

    bar = tqdm(total=count, desc="subsamples", disable=not plan.verbose)
    with bar, serial_libraries(), quiet_convergence():
        by_draw = workers.map(cluster, range(count))
    return {k: [cores[k] for cores in by_draw] for k in ks}


def extend(space: Space, core: Core, sequential: bool, min_size: int, workers: Workers) -> Ints:
    """Labels for all points, numbered as in the core."""
    n, k = len(space), len(core.state.sizes)
    pieces = blocks(n, len(core.members))
    if sequential:
        labels = _extend_in_turn(space, core, workers)
    else:
        labels = np.hstack(
            workers.map(
                lambda rows: best_joins(core.state, space.between(rows, core.members)), pieces
            )
        )
        labels[core.members] = core.state.labels
    for cluster in np.flatnonzero(np.bincount(labels) < min_size).tolist():
        anchors = core.members[core.state.labels == cluster]
        remoteness = np.hstack([space.between(rows, anchors).sum(axis=1) for rows in pieces])
        labels = top_up(labels, k, cluster, remoteness, min_size)
    return labels


def _extend_in_turn(space: Space, core: Core, workers: Workers) -> Ints:
    n = len(space)
    # Shuffled, because files are often sorted by group.
    others = np.random.default_rng(core.members).permutation(np.setdiff1d(range(n), core.members))
    order = np.concatenate([core.members, others])

    def distances_to_earlier(turn: int) -> Floats:
        workers.check()
        return space.between(order[turn : turn + 1], order[:turn])

    return join_in_turn(core.state, n, distances_to_earlier)[np.argsort(order)]
