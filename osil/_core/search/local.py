"""The steepest and eager searches, with the distance matrix or without it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from osil._core.distances.matrix import frozen
from osil._core.distances.neighbours import quick_distances
from osil._core.distances.space import Space, blocks, spans
from osil._core.jit import TOLERANCE
from osil._core.machine import Workers, serial_blas
from osil._core.search.bounds import add_bystanders, add_movers, rank_moves, room_to_rank
from osil._core.search.moves import State, refresh, relabel, shift_all, take_best, take_improving
from osil._core.types import Floats, Ints

# --- The steepest and eager searches: single moves until none raises the ASW.


SMALL = 500  # samples; up to here, a kernel takes little longer than calling it
_MOVES_PER_CALL = 2048  # short enough for Ctrl-C
EXACT = np.empty(0)  # as weights


@dataclass(frozen=True)
class Problem:
    """What all the searches of one fit share."""

    D: Floats
    min_size: int
    workers: Workers

    def __len__(self) -> int:
        return len(self.D)

    @cached_property
    def _orders(self) -> Ints:
        return self.D.argsort(axis=1, kind="stable")

    def nearest(self, points: Ints, count: int) -> Ints:
        """For each of the points, the `count` nearest to it in order. Ties go to the lowest."""
        if len(self) <= SMALL:
            return self._orders[points, :count]
        queues = []
        for row in self.D[points]:
            near = np.flatnonzero(row <= np.partition(row, count - 1)[count - 1])
            queues.append(near[row[near].argsort(kind="stable")[:count]])
        return np.array(queues)

    def relabel(self, state: State, labels: Ints) -> None:
        relabel(self.D, state, labels)

    def add_bystanders(self, state: State, weights: Floats, out: Floats) -> None:
        add = partial(add_bystanders, self.D, (0, 0), weights, state, out)
        if len(self) <= SMALL:
            add(0, len(self))
        else:
            self.workers.split(add, len(self))

    def bounds(self, state: State, weights: Floats = EXACT) -> Floats:
        """By target and point, the most that a move can gain."""
        self.workers.check()
        table = np.zeros(state.sums.shape)
        self.add_bystanders(state, weights, table)
        add_movers(state, self.min_size, table)
        return table

    def take_improving(self, state: State, moves: Ints) -> int:
        return take_improving(self.D, moves % len(self), state, moves, self.min_size)

    def state(self, labels: Ints, k: int, like: State | None = None) -> State:
        """`like` saves time if most points have the same label there."""
        state = State.blank(len(labels), k) if like is None else like.widened(k)
        self.relabel(state, labels)
        return state

    def feasible_state(self, labels: Ints, k: int, like: State | None = None) -> State:
        """The state of `labels`, after clusters that are too small have taken in nearby points."""
        state = self.state(labels, k, like)
        for cluster in (state.sizes < self.min_size).nonzero()[0].tolist():
            # An empty cluster starts from the point that fits worst.
            remoteness = state.sums[cluster] if state.sizes[cluster] else state.widths
            self.relabel(state, top_up(state.labels, k, cluster, remoteness, self.min_size))
        return state


def top_up(labels: Ints, k: int, cluster: int, remoteness: Floats, size: int) -> Ints:
    """Grow a cluster to `size` from the least remote points that other clusters can spare."""
    labels, sizes = labels.copy(), np.bincount(labels, minlength=k)
    for point in np.argsort(remoteness, kind="stable"):
        if sizes[cluster] >= size:
            break
        if sizes[labels[point]] > size:
            sizes[labels[point]] -= 1
            sizes[cluster] += 1
            labels[point] = cluster
    return labels


def best_of(states: list[State]) -> State:
    """The first state with the highest ASW."""
    scores = [state.asw for state in states]
    floor = max(scores) - TOLERANCE
    return next(state for state, score in zip(states, scores, strict=True) if score >= floor)


def ranked_moves(table: Floats) -> tuple[Ints, Floats]:
    """Every move that might raise the ASW, with its bound, highest first."""
    room = room_to_rank(table)
    moves = room[0, : rank_moves(table, room)]
    return moves, table.take(moves)


def steepest(problem: Problem, state: State) -> State:
    """Batool and Hennig's rule: always make the best move. Works in place."""
    while take_best(problem.D, state, *ranked_moves(problem.bounds(state))):
        pass
    return state


def _eager_pass(problem: Problem, state: State) -> bool:
    """Try every move that looks promising now, and say whether any was made."""
    moves, _ = ranked_moves(problem.bounds(state))
    made = 0
    for start in range(0, len(moves), _MOVES_PER_CALL):
        problem.workers.check()
        made += problem.take_improving(state, moves[start : start + _MOVES_PER_CALL])
    return made > 0


def eager(problem: Problem, state: State) -> State:
    """Make improving moves as they are found. Works in place.

    Bounds go stale as points move, so it ends only on a pass that moved nothing.
    """
    while _eager_pass(problem, state):
        pass
    return state


# --- The eager search without the matrix: distances are computed as they are needed.


_HELD = 2**21  # distances, by each thread
_STRIP = 240  # columns


@dataclass(frozen=True)
class Streamed(Problem):
    """It scores moves on the very numbers that the matrix would hold, so it ends alike."""

    space: Space

    def __len__(self) -> int:
        return len(self.space)

    def _rows(self, points: Ints) -> Iterator[tuple[slice, Floats]]:
        def rows_of(part: slice) -> tuple[slice, Floats]:
            block = self.space.between(points[part], slice(None))
            block[np.arange(len(block)), points[part]] = 0
            return part, frozen(block)

        parts = spans(0, len(points), max(_HELD // len(self), 16))
        threads = self.workers.available
        for first in range(0, len(parts), threads):
            self.workers.check()
            yield from self.workers.map(rows_of, parts[first : first + threads])

    def relabel(self, state: State, labels: Ints) -> None:
        movers = np.flatnonzero(labels != state.labels)
        with self.workers.progress(len(movers), "distance sums") as bar:
            for part, rows in self._rows(movers):
                shift_all(rows, state, movers[part], labels[movers[part]])
                bar.update(len(rows))
        refresh(state, len(self))

    def add_bystanders(self, state: State, weights: Floats, out: Floats) -> None:
        n = len(self)
        # Bounds have a margin far above these distances' error.
        between = quick_distances(self.space, np.arange(n))

        def add(start: int) -> None:
            stop = min(start + _STRIP, n)
            for rows in blocks(n, 4 * _STRIP):
                self.workers.check()
                block = frozen(between(rows, slice(start, stop)))
                add_bystanders(block, (rows.start, start), weights, state, out, start, stop)
            bar.update(stop - start)

        with serial_blas(), self.workers.progress(n, "looking for moves") as bar:
            self.workers.map(add, range(0, n, _STRIP))

    def take_improving(self, state: State, moves: Ints) -> int:
        return sum(
            take_improving(rows, np.arange(len(rows)), state, moves[part], self.min_size)
            for part, rows in self._rows(moves % len(self))
        )
