"""The steepest and eager searches: single moves until none raises the ASW."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from osil._base.jit import TOLERANCE
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._search.bounds import add_bystanders, add_movers
from osil._search.moves import relabel, take_best, take_improving
from osil._search.ranking import rank_moves, room_to_rank
from osil._search.state import State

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
