"""A quick climb for the deep search's trials on large data, most of which come to nothing.

It estimates gains from a sample of the bystanders, and moves points in batches. The exact search
then finishes only the winners.
"""

from itertools import count

import numpy as np

from osil._base.jit import TOLERANCE
from osil._base.types import Floats, Ints
from osil._search.local import Problem, best_of, ranked_moves
from osil._search.state import State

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
