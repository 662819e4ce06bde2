"""What `-k 5` and the page's steps through k cost, from a file to its page."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.labelled import FOLDER
from benchmarks.processes import watched
from benchmarks.workload import points

_COMMAND = """
import functools
from osil._cli.main import main
from osil._report import answer
answer.solved = functools.partial(answer.solved, with_steps={})
main()
"""
_REPEATS, _LARGE = 3, 100_000


def _once(file: Path, with_steps: bool, *options: str) -> tuple[float, float]:
    command = [sys.executable, "-c", _COMMAND.format(with_steps), "report", file, *options]
    with tempfile.TemporaryDirectory() as folder:
        return watched(command, Path(folder))


def _row(case: str, file: Path) -> list[str]:
    rounds = [
        [_once(file, False), _once(file, True), _once(file, True, "-k", "5")]
        for _ in range(_REPEATS)
    ]
    bare, usual, five = np.min(rounds, axis=0)
    ratios = usual[0] / bare[0], *(five / usual)
    return [case, f"{usual[0]:.1f}", *(f"{ratio:.2f}" for ratio in ratios)]


def rows() -> Iterator[list[str]]:
    yield ["File", "Seconds", "With the steps / without", "`-k 5` / default: time", "memory"]
    for name in ("penguins.csv", "Wholesale.csv", "CC_GENERAL.csv"):
        yield _row(Path(name).stem, FOLDER.parent / "samples" / name)
    yield _row("pbmc3k", FOLDER / "cells/pbmc3k.h5ad")
    skewed = np.random.default_rng(0).lognormal(size=(_LARGE, 10))
    for case, X in {"eight groups": points(_LARGE), "one skewed cloud": skewed}.items():
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "large.csv")
            pd.DataFrame(X).add_prefix("x").to_csv(file, index=False)
            yield _row(f"{_LARGE:,} × 10, {case}", file)
