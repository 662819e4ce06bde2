"""The deep search: move whole groups, polish with the eager rule, keep what is better."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.random import Generator

from osil._base.types import Floats, Ints
from osil._search.challenge import challenge
from osil._search.groups import best_group
from osil._search.local import SMALL, Problem, best_of, eager
from osil._search.rough import rough_challenge
from osil._search.state import State

SWEEPS = 4  # rounds of trials over all k; a fixed number, so the search proves no optimum
_SEEDS_PER_GROUP = 6  # the most points around which one trial looks for a group to move


def _trials_per_sweep(n: int) -> int:
    # Set by n alone, never by the clock. A trial costs O(n²), so large problems get fewer.
    return int(np.clip(12000 / n, 4, 80))


def deepen(
    problem: Problem, best: dict[int, State], seed: int, advance: Callable[[], object]
) -> None:
    """Improve the state for each k in place. `advance` is called SWEEPS times for each k."""

    n = len(problem)
    contest = challenge if n <= SMALL else rough_challenge
    gained = set(best)
    borrowed: dict[tuple[int, int], State] = {}

    def improve(k: int, sweep: int) -> State:
        rng = np.random.default_rng([seed, sweep, k])
        state = best[k]
        # After two sweeps of many trials, more of them rarely help a k that has stopped gaining.
        stale = n <= SMALL and sweep > 1 and k not in gained
        for other in (k - 1, k + 1):
            if other in best and not (
                (stale or other > k) and borrowed.get((k, other)) is best[other]
            ):
                borrow, borrowed[k, other] = _split if other < k else _merge, best[other]
                state = contest(problem, state, borrow(problem, best[other], rng))
        without = cache(partial(_without, problem, state))  # most shakes begin alike
        for _ in range(0 if stale and state is best[k] else _trials_per_sweep(n)):
            lot, coarser = rng.random(), best.get(k - int(rng.integers(1, 6)))
            if lot < 0.25 and coarser is not None:
                trial = _regrow(problem, coarser, coarser.labels, k, rng)
            elif lot < 0.5 and k > 2:
                trial = _regrow(problem, state, _fuse(state, rng), k, rng)
            else:
                trial = _shake(problem, state, without, rng)
            winner = contest(problem, state, trial)
            if winner is not state:
                state, without = winner, cache(partial(_without, problem, winner))
        advance()
        return state

    for sweep in range(SWEEPS):
        before = dict(best)
        # `best` changes only between rounds, so threads cannot change the result.
        for parity in (0, 1):
            ks = [k for k in sorted(best, reverse=True) if k % 2 == parity]
            best.update(
                zip(ks, problem.workers.map(partial(improve, sweep=sweep), ks), strict=True)
            )
        gained = {k for k in best if best[k] is not before[k]}
    if n > SMALL:
        problem.workers.map(partial(eager, problem), [best[k] for k in sorted(best, reverse=True)])


def _split(problem: Problem, state: State, rng: Generator) -> State:
    """From k clusters to k + 1."""
    k = len(state.sizes)
    wider = problem.state(state.labels, k + 1, state)
    return best_of([_gather(problem, wider, k, rng) for _ in range(8)])


def _merge(problem: Problem, state: State, _: Generator) -> State:
    """From k clusters to k - 1, by the removal that costs least."""
    k = len(state.sizes)
    options = (
        _without(problem, state, cluster, whole) for cluster in range(k) for whole in (True, False)
    )
    fewer = next(options)
    for option in options:
        fewer = best_of([fewer, option])
    return fewer.compacted()


def _shake(
    problem: Problem, state: State, without: Callable[[int, bool], State], rng: Generator
) -> State:
    """Replace one cluster by a new one, or now and then hand a group to an existing one."""
    k = len(state.sizes)
    cluster = int(rng.integers(k))
    if rng.random() < 0.2:
        return _gather(problem, state, cluster, rng)
    options = [without(cluster, rng.random() < 0.5)]
    if rng.random() < 0.5:
        options.append(without(int(rng.integers(k)), rng.random() < 0.5))
    fewer = best_of(options)
    return _gather(problem, fewer, int(fewer.sizes.argmin()), rng)


def _fuse(state: State, rng: Generator) -> Ints:
    """Labels after a cluster has swallowed its nearest few."""
    k = len(state.sizes)
    fused = int(rng.integers(k))
    remoteness = np.bincount(state.labels, state.sums[fused]) / state.sizes
    remoteness[fused] = np.inf
    gone = np.argsort(remoteness.round(9), kind="stable")[: rng.integers(1, min(k - 1, 7))]
    renamed = np.arange(k)
    renamed[gone] = fused
    return renamed[state.labels]


def _regrow(problem: Problem, like: State, labels: Ints, k: int, rng: Generator) -> State:
    """Bring a coarser partition up to k clusters, mostly by cutting one cluster into several.

    A cut in two can lose where a cut in four wins, so single steps miss these.
    """
    sizes = np.bincount(labels, minlength=k)
    unused, hosts = (sizes == 0).nonzero()[0], (sizes > 1).nonzero()[0]
    if rng.random() < 0.2:
        state = problem.state(labels, k, like)
        for cluster in unused.tolist():
            state = _gather(problem, state, cluster, rng)
        return state
    host = hosts[rng.integers(len(hosts))]
    members, labels = (labels == host).nonzero()[0], labels.copy()
    parts = np.array([host, *unused.tolist()][: len(members)])
    labels[members] = parts[_cut(problem.D, members, len(parts), rng)]
    return problem.feasible_state(labels, k, like)


def _cut(D: Floats, members: Ints, count: int, rng: Generator) -> Ints:
    """Assign members to the nearest of `count` seeds, each far from those before it."""
    rows = np.empty((count, len(members)))
    gaps = rows[0] = D[members[rng.integers(len(members))]][members]
    for part, chance in enumerate(rng.uniform(0.5, 1, (count - 1, len(members))), 1):
        rows[part] = D[members[(gaps * chance).argmax()]][members]
        gaps = np.minimum(gaps, rows[part])
    return rows.argmin(axis=0)


def _without(problem: Problem, state: State, cluster: int, whole: bool) -> State:
    """Empty a cluster: each member to its own neighbour, or all to the commonest one."""
    members = state.labels == cluster
    neighbours = state.nearest[0][members]
    labels = state.labels.copy()
    labels[members] = np.bincount(neighbours).argmax() if whole else neighbours
    state = state.copy()
    problem.relabel(state, labels)
    return state


def _gather(problem: Problem, state: State, target: int, rng: Generator) -> State:
    """Move to `target` the best of a few groups, each a random point and those nearest to it."""
    (outside,) = (state.labels != target).nonzero()
    seeds = outside[rng.integers(len(outside), size=_SEEDS_PER_GROUP)]
    if rng.random() < 0.5:  # points that fit badly or lie far out make good seeds
        misfit = state.widths[outside] if rng.random() < 0.5 else -state.within[outside]
        ranks = (len(outside) ** rng.random(_SEEDS_PER_GROUP)).astype(int) - 1
        seeds = outside[np.argsort(misfit.round(9), kind="stable")[ranks]]
    reach = rng.random()
    seeds = seeds[: rng.integers(1, _SEEDS_PER_GROUP + 1)]
    lengths = [_length(problem, size, reach) for size in state.sizes[state.labels[seeds]].tolist()]
    queues = problem.nearest(seeds, max(lengths))
    trial, labels = state.copy(), state.labels.copy()
    D, min_size = problem.D, problem.min_size
    if not best_group(D, state, queues, np.array(lengths), target, min_size, trial, labels):
        # The clusters nearby had no points to spare.
        return problem.feasible_state(state.labels, len(state.sizes), state)
    problem.relabel(trial, labels)
    return trial


def _length(problem: Problem, size: int, reach: float) -> int:
    """How many points queue behind a seed: a couple (reach 0) to most of its cluster (reach 1)."""
    return min(int(2 * (0.4 * size + 1) ** reach) + problem.min_size - 1, len(problem))
