"""The eager search without the matrix: distances are computed as they are needed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from osil._base.machine import serial_blas
from osil._base.types import Floats, Ints
from osil._distances.matrix import frozen
from osil._distances.quick import quick_distances
from osil._distances.space import Space, blocks, spans
from osil._search.bounds import add_bystanders
from osil._search.local import Problem
from osil._search.moves import refresh, shift_all, take_improving
from osil._search.state import State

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
