"""The command and the main job, each in new processes."""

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
FIRST_RELEASE = "3e360bf"


def _python(*words: object, cwd: Path, repeats: int = 1) -> float:
    """Each folder has its own cache of kernels, so the first call there compiles."""
    mirror = os.environ.get("OSIL_MIRROR", str(CHECKOUT.parent / "shared/data"))
    env = os.environ | {"NUMBA_CACHE_DIR": str(cwd / "kernels"), "OSIL_MIRROR": mirror}
    options = {"cwd": cwd, "env": env | {"PYTHONPATH": str(cwd)}, "capture_output": True}
    command = [sys.executable, *map(str, words)]
    return seconds(subprocess.run, command, check=True, repeats=repeats, **options)


def _main_job(commit: str) -> float:
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return _python("-m", "snakemake", "--cores", 8, cwd=Path(folder))


def rows() -> Iterator[list[str]]:
    yield ["Command", "Seconds", "Beside it", "Seconds", "Ratio"]
    for options in ([], ["--method", "autosil"]):
        with tempfile.TemporaryDirectory() as name:
            load_iris(as_frame=True).data.to_csv((folder := Path(name)) / "iris.csv", index=False)
            theirs = _python("-c", "import sklearn.cluster, pandas", cwd=folder, repeats=5)
            words = "osil", "cluster", "iris.csv", *options
            for when, repeats in (("first ever", 1), ("later", 5)):
                ours = _python("-m", *words, cwd=folder, repeats=repeats)
                peer = "importing scikit-learn and pandas", f"{theirs:.1f}", f"{ours / theirs:.2f}"
                yield [f"`{' '.join(words)}`, {when}", f"{ours:.1f}", *peer]
    ours, theirs = _main_job("HEAD"), _main_job(FIRST_RELEASE)
    peer = f"that of commit {FIRST_RELEASE}", f"{theirs:.0f}", f"{ours / theirs:.2f}"
    yield ["the main job, with compiling", f"{ours:.0f}", *peer]
