"""Time and memory of a command."""

import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil


def watched(
    command: Sequence[object], folder: Path, env: Mapping[str, str] | None = None
) -> tuple[float, float]:
    """Seconds, and the peak memory of all its processes together, in GiB."""
    words, start, peak = [*map(str, command)], time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    run = psutil.Popen(words, cwd=folder, env=env, **quiet)
    while run.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(p.memory_info().rss for p in [run, *run.children(True)]))
        time.sleep(0.1)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, words)
    return time.perf_counter() - start, peak / 2**30


def reported(folder: Path, file: Path | str, name: str, *options: object) -> pd.Series:
    """Each sample's cluster, by `osil report`."""
    watched([sys.executable, "-m", "osil", "report", file, "--name", name, *options], folder)
    table = pd.read_csv(folder / "reports" / name / "clusters.tsv", sep="\t")
    return table.set_index("sample")["cluster"]
