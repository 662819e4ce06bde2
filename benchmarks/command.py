"""The command and the paper's workflow, each in new processes."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sklearn.datasets import load_iris

from benchmarks.workload import seconds

CHECKOUT = Path(__file__).parents[1]


def _python(*words: object, cwd: Path, repeats: int = 1) -> float:
    """Each folder has its own cache of kernels, so the first call there compiles."""
    mirror = os.environ.get("OSIL_MIRROR", str(CHECKOUT.parent / "shared/data"))
    env = os.environ | {"NUMBA_CACHE_DIR": str(cwd / "kernels"), "OSIL_MIRROR": mirror}
    options = {"cwd": cwd, "env": env | {"PYTHONPATH": str(cwd)}, "capture_output": True}
    command = [sys.executable, *map(str, words)]
    return seconds(subprocess.run, command, check=True, repeats=repeats, **options)


def _workflow(cores: int) -> float:
    archive = subprocess.check_output(["git", "archive", "HEAD"], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return _python("-m", "snakemake", "--cores", cores, cwd=Path(folder))


def _inspect() -> list[str]:
    path, libraries = (
        CHECKOUT.parent / "shared/samples/penguins.csv",
        "pandas, scipy.spatial, numba",
    )
    with tempfile.TemporaryDirectory() as name:
        theirs = _python("-c", f"import {libraries}", cwd=Path(name), repeats=5)
        ours = _python("-m", "osil", "inspect", path, cwd=Path(name), repeats=5)
    peer = f"importing {libraries}", f"{theirs:.2f}", f"{ours / theirs:.2f}"
    return ["`osil inspect penguins.csv`", f"{ours:.2f}", *peer]


def rows() -> Iterator[list[str]]:
    yield ["Command", "Seconds", "Beside it", "Seconds", "Ratio"]
    yield _inspect()
    for options in ([], ["--method", "osil-deep"]):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            load_iris(as_frame=True).data.to_csv(folder / "iris.csv", index=False)
            theirs = _python("-c", "import sklearn.cluster, pandas", cwd=folder, repeats=5)
            words = "osil", "cluster", "iris.csv", *options
            for when, repeats in (("first ever", 1), ("later", 5)):
                ours = _python("-m", *words, cwd=folder, repeats=repeats)
                peer = "importing scikit-learn and pandas", f"{theirs:.1f}", f"{ours / theirs:.2f}"
                yield [f"`{' '.join(words)}`, {when}", f"{ours:.1f}", *peer]
    ours, limit = _workflow(8), _workflow(1) / (os.cpu_count() or 1)
    peer = (
        "its time on one core, shared evenly among the cores",
        f"{limit:.0f}",
        f"{ours / limit:.2f}",
    )
    yield ["`snakemake --cores 8`, with compiling", f"{ours:.0f}", *peer]
