"""The deep search: trials that move whole groups, each followed by a quick climb."""

from collections.abc import Callable
from functools import cache, partial
from itertools import count

import numpy as np
from numpy.random import Generator

from osil._core.jit import (
    FAR,
    TOLERANCE,
    in_place_kernel,
    inner_kernel,
    inner_summing_kernel,
    lesser,
    width,
)
from osil._core.search.bounds import add_bystanders, add_movers, rank_moves, room_to_rank
from osil._core.search.local import EXACT, SMALL, Problem, best_of, eager, ranked_moves
from osil._core.search.moves import ALONE, State, reciprocal, take_improving
from osil._core.types import Floats, Ints

# --- The best group of points to hand to a cluster: the costly step in making a trial.


@inner_kernel
def _copy_partition(state: State, scratch: State) -> None:
    for i in range(len(state.labels)):
        scratch.labels[i] = state.labels[i]
    for c in range(len(state.sizes)):
        scratch.sizes[c] = state.sizes[c]
        for i in range(len(state.labels)):
            scratch.sums[c, i] = state.sums[c, i]


@inner_kernel
def _shift_plainly(row: Floats, scratch: State, point: int, target: int) -> None:
    source = scratch.labels[point]
    left, joined = scratch.sums[source], scratch.sums[target]
    for i in range(len(row)):
        distance = row[i]
        left[i] -= distance
        joined[i] += distance
    scratch.sizes[source] -= 1
    scratch.sizes[target] += 1
    scratch.labels[point] = target


@inner_kernel
def _offer(b: Floats, sums: Floats, share: float, labels: Ints, c: int) -> None:
    """Offer cluster c as a neighbour to the points outside it."""
    for i in range(len(b)):
        inside = 1.0 if labels[i] == c else 0.0
        b[i] = lesser(sums[i] * share + inside * FAR, b[i]) + 0.0  # else a slow masked store


@inner_summing_kernel
def _total_width(scratch: State, noise: Floats) -> float:
    """n × ASW from the sums alone. Quicker than `refresh`, as it ranks no neighbours."""
    labels, sizes, a, b = scratch.labels, scratch.sizes, scratch.within, scratch.means[0]
    for i in range(len(labels)):
        others = sizes[labels[i]] - 1
        a[i] = scratch.sums[labels[i], i] / others if others > 0 else ALONE
        b[i] = FAR
    for c in range(len(sizes)):
        if sizes[c] > 0:
            _offer(b, scratch.sums[c], reciprocal(sizes[c]), labels, c)
    total = 0.0
    for i in range(len(labels)):
        value = width(a[i], b[i])
        total += value if (a[i] != ALONE) & (a[i] + b[i] > noise[i]) else 0.0
    return total


@in_place_kernel
def best_group(
    D: Floats,
    state: State,
    queues: Ints,
    lengths: Ints,
    target: int,
    min_size: int,
    scratch: State,
    out: Ints,
) -> bool:
    """Move points to `target` in the order of each queue; write the best labels on the way to out.

    A group holds at least a quarter of its queue, and large groups are scored at spaced sizes
    only. False if no group brings the target to `min_size`. `scratch` is left with the state's
    partition, and needs a refresh.
    """
    n, best = len(D), -FAR
    noise = scratch.widths  # a mean below this is a zero that subtraction has blurred
    for i in range(n):
        noise[i] = 0.0
    for c in range(len(state.sizes)):
        for i in range(n):
            noise[i] += 1e-15 * state.sums[c, i]
    for turn in range(len(queues)):
        _copy_partition(state, scratch)
        length = lengths[turn]
        due = max(min_size, state.sizes[target] + 1 + length // 4)
        for j in range(length):
            point = queues[turn, j]
            source = scratch.labels[point]
            if source != target and scratch.sizes[source] > min_size:
                _shift_plainly(D[point], scratch, point, target)
            size = scratch.sizes[target]
            if size >= due or (j == length - 1 and size >= min_size):
                due = size + 1 + size // 12
                total = _total_width(scratch, noise)
                if total > best + TOLERANCE * n:
                    best = total
                    for i in range(n):
                        out[i] = scratch.labels[i]
    _copy_partition(state, scratch)
    return best > -FAR


# --- The eager search of the deep search's trials on small data, in one compiled call.
#
# There a pass over the moves takes little longer than the Python around it would.


def challenge(problem: Problem, holder: State, trial: State) -> State:
    """The trial after an eager search, if it then beats the holder; else the holder."""
    problem.workers.check()
    table = np.empty(trial.sums.shape)
    room = room_to_rank(table)
    wins = _overtakes(problem.D, trial, holder.asw, problem.min_size, EXACT, table, room)
    return trial if wins else holder


@in_place_kernel
def _overtakes(
    D: Floats,
    trial: State,
    target: float,
    min_size: int,
    weights: Floats,
    table: Floats,
    room: Ints,
) -> bool:
    """Gains shrink from pass to pass, so a trial that is catching up too slowly is dropped."""
    k, n = table.shape
    # Not the literal 0, for which numba would compile add_bystanders a second time.
    zero = n - n
    before = -np.inf
    while True:
        asw = 0.0
        for i in range(n):
            asw += trial.widths[i]
        asw /= n
        if abs(target - asw) <= TOLERANCE or target - asw > asw - before:
            return False
        before = asw
        for c in range(k):
            for i in range(n):
                table[c, i] = 0.0
        add_bystanders(D, (zero, zero), weights, trial, table, zero, n)
        add_movers(trial, min_size, table)
        count = rank_moves(table, room)
        moves, points = room[0, :count], room[1, :count]
        for j in range(count):
            points[j] = moves[j] % n
        if take_improving(D, points, trial, moves, min_size) == 0:
            return asw > target


# --- A quick climb for the deep search's trials on large data, most of which come to nothing.
#
# It estimates gains from a sample of the bystanders, and moves points in batches. The exact search
# then finishes only the winners.


_BYSTANDERS = 400  # and at least this many from each cluster:
_OF_EACH = 40
_SMALL = 30  # moves into or out of a smaller cluster interact, so each is scored on its own
_SETTLED = 1e-4  # a step that gains less of the ASW is the last


def rough_climb(problem: Problem, state: State, target: float = -np.inf) -> State:
    """The state once steps gain little, or too little to reach the target. Uses up the state."""
    for turn in count():
        before, state = state.asw, _step(problem, state, turn)
        gain = state.asw - before
        if gain <= _SETTLED * abs(before) + TOLERANCE or target - state.asw > 3 * gain:
            break
    return state


def rough_challenge(problem: Problem, holder: State, trial: State) -> State:
    """As `challenge`."""
    if abs(holder.asw - trial.asw) <= TOLERANCE:
        return holder
    return best_of([holder, rough_climb(problem, trial, holder.asw)])


def _weights(state: State, turn: int) -> Floats:
    """Every so many members of each cluster, in the order of their widths, stand for the rest."""
    labels, sizes = state.labels, state.sizes
    strides = np.clip(sizes // _OF_EACH, 1, max(len(labels) // _BYSTANDERS, 1))
    # Cluster, rounded width and point make one number, which sorts much faster than three keys.
    n, widths = len(labels), np.rint(state.widths * 1e9).astype(np.int64)
    order = np.sort((labels * 2**31 + widths) * n + np.arange(n)) % n
    stride, weights = strides[labels[order]], np.empty(n)
    weights[order] = stride * ((np.arange(n) + turn) % stride == 0)
    return weights


def _step(problem: Problem, state: State, turn: int) -> State:
    n = len(problem)
    moves, _ = ranked_moves(problem.bounds(state, _weights(state, turn)))
    small = state.sizes < max(_SMALL, 2 * problem.min_size)
    single = small[moves // n] | small[state.labels[moves % n]]
    state = _in_bulk(problem, state, moves[~single])
    from_pairs = state.sizes[state.labels[moves % n]] == 2  # these have no estimate
    problem.take_improving(state, moves[single & from_pairs])
    moves = moves[single & ~from_pairs]
    # After so many in a row have failed, the rest are skipped: the dearer a move, the sooner.
    patience = max(int((50_000 / n) ** 2), 64)
    for start in range(0, len(moves), patience):
        if not problem.take_improving(state, moves[start : start + patience]) and start:
            break
    return state


def _in_bulk(problem: Problem, state: State, moves: Ints) -> State:
    """Make each point's best move; if together they lose, only the best quarter, and so on."""
    targets, points = np.divmod(moves, len(problem))
    first = np.sort(np.unique(points, return_index=True)[1])
    while len(first):
        labels = state.labels.copy()
        labels[points[first]] = targets[first]
        if np.bincount(labels, minlength=len(state.sizes)).min() >= problem.min_size:
            moved = state.copy()
            problem.relabel(moved, labels)
            if moved.asw > state.asw + TOLERANCE:
                return moved
        first = first[: len(first) // 4]
    return state


# --- The deep search: move whole groups, polish with the eager rule, keep what is better.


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
