"""From starts to the best partition for each k: on all points (OSil), or on subsamples (FOSil)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from osil._core.classical import build_medoids
from osil._core.distances.space import Space, blocks
from osil._core.machine import Workers, has_room, quiet_convergence, serial_libraries
from osil._core.search import deep
from osil._core.search.deep import rough_challenge, rough_climb
from osil._core.search.local import SMALL, Problem, Streamed, best_of, eager, steepest, top_up
from osil._core.search.moves import State, best_joins, join_in_turn
from osil._core.search.pamsil import pamsil
from osil._core.starts import COORDINATE_STARTS, make_starts
from osil._core.types import Floats, Ints

# --- OSil on one distance matrix: from starts to the best partition for each k.


SEARCHES = ("deep", "eager", "steepest")
# The eager search does without a matrix of more bytes, if distances are this cheap to compute.
_WORTH_SAVING = 2**30
_CHEAP_FEATURES = 50


@dataclass(frozen=True)
class Plan:
    """How to search: from named starts or from given labels."""

    search: str
    starts: tuple[str, ...] | Ints
    n_starts: int | None = None
    seed: int = 0
    verbose: bool = False


def problem_for(space: Space, plan: Plan, min_size: int, workers: Workers) -> Problem:
    """With the matrix, unless the plan can do without and the matrix would not fit or pay."""
    n, names = len(space), plan.starts if isinstance(plan.starts, tuple) else ()
    if space.measure and plan.search == "eager" and set(names) <= set(COORDINATE_STARTS):
        cheap = space.points.shape[1] <= _CHEAP_FEATURES
        if 8 * n * n > (_WORTH_SAVING if cheap else np.inf) or not has_room(8 * n * n):
            return Streamed(np.empty((0, 0)), min_size, workers, space)
    return Problem(space.matrix(workers), min_size, workers)


def optimise(problem: Problem, X: Floats | None, ks: Sequence[int], plan: Plan) -> dict[int, State]:
    searched = list(ks)
    if plan.search == "deep" and isinstance(plan.starts, tuple) and len(ks) == 1:
        searched = _with_neighbours(ks[0], problem)
    stages = 1 + (deep.SWEEPS if plan.search == "deep" else 0)
    # On small data it is cheap for the deep search to run its rivals, so it cannot end below them.
    with_rivals = plan.search == "deep" and len(problem) <= SMALL
    rough = plan.search == "deep" and not with_rivals
    # On few samples the starts and trials are mostly Python, and threads only get in the way.
    light = replace(problem, workers=Workers()) if len(problem) < SMALL // 2 else problem
    with tqdm(total=len(searched) * stages, desc="starts", disable=not plan.verbose) as bar:
        if isinstance(plan.starts, tuple):
            starts = make_starts(
                plan.starts, problem.D, X, searched, plan.seed, light.workers, plan.search == "deep"
            )
        else:
            starts = {ks[0]: [plan.starts]}
        bar.set_description(f"{plan.search} search")
        with_pamsil = with_rivals and isinstance(plan.starts, tuple)
        medoids = build_medoids(problem.D, max(searched)) if with_pamsil else None

        climb = eager if plan.search == "eager" else steepest

        def refine(k: int) -> State:
            states = [problem.feasible_state(labels, k) for labels in starts[k]]
            if plan.n_starts is not None:
                states = _best_first(states)[: plan.n_starts]
            if medoids is not None:
                _, labels = pamsil(problem, medoids[:k])
                states.append(problem.feasible_state(labels, k))
            if rough:
                first, *others = _best_first(states)
                best = reduce(
                    partial(rough_challenge, problem), others, rough_climb(problem, first)
                )
            else:
                best = best_of([climb(problem, state) for state in states])
            bar.update()
            return best

        order = searched[::-1]  # the slowest first
        best = dict(zip(order, problem.workers.map(refine, order), strict=True))
        if plan.search == "deep":
            deep.deepen(light, best, plan.seed, bar.update)
    return {k: best[k] for k in ks}


def _best_first(states: list[State]) -> list[State]:
    return sorted(states, key=lambda state: -round(state.asw, 12))


def _with_neighbours(k: int, problem: Problem) -> list[int]:
    """The deep search borrows from k ± 1, so a fixed k brings them along."""
    n = len(problem)
    return list(range(max(k - 1, 2), min(k + 1, n - 1, n // problem.min_size) + 1))


# --- FOSil's two steps: optimise on subsamples, then place the other points.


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
