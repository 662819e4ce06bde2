"""From a file to its page, beside scanpy's tutorial."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.labelled import FOLDER
from benchmarks.made_up import atlas_counts
from benchmarks.processes import watched

_TUTORIAL = Path(__file__).with_name("tutorial.py")


def _row(case: str, file: Path, peer: Path, folder: Path) -> list[str]:
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    here = Path(tempfile.mkdtemp(dir=folder))
    ours = watched([sys.executable, "-m", "osil", "report", file], here, env)
    theirs = watched([sys.executable, "-P", _TUTORIAL, peer], here, env)
    page = next(here.glob("reports/*/index.html")).stat().st_size / 2**20
    pairs = (
        f"{a:.{d}f} / {b:.{d}f} = {a / b:.2f}" for a, b, d in zip(ours, theirs, (1, 2), strict=True)
    )
    return [case, *pairs, f"{page:.1f}"]


def rows() -> Iterator[list[str]]:
    yield ["File", "Seconds, ours / the tutorial's", "GiB", "Page, MiB"]
    with tempfile.TemporaryDirectory() as name:
        folder, small = Path(name), FOLDER / "cells/pbmc3k.h5ad"
        if not small.exists():
            small = folder / "2500_cells.h5ad"
            atlas_counts(2500, 9).write_h5ad(small)
        yield _row(f"{small.stem}, the first run", small, small, folder)
        yield _row(small.stem, small, small, folder)
        penguins, large = FOLDER / "tables/penguins.csv", folder / "atlas.h5ad"
        if penguins.exists():
            yield _row(f"penguins, beside {small.stem}", penguins, small, folder)
        atlas_counts(50_000, 40).write_h5ad(large)
        yield _row("an atlas of 50,000 cells", large, large, folder)
