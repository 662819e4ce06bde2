"""OSil on one distance matrix: from starts to the best partition for each k."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
from tqdm import tqdm

from osil._base.machine import has_room
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.space import Space
from osil._optimise.classical import build_medoids
from osil._optimise.starts import COORDINATE_STARTS, make_starts
from osil._search import deep
from osil._search.local import SMALL, Problem, best_of, eager, steepest
from osil._search.rough import rough_challenge, rough_climb
from osil._search.state import State
from osil._search.streamed import Streamed
from osil._search.swaps import pamsil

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
