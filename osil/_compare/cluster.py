"""Run some methods on one prepared study."""

import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from osil._core.errors import cause_of
from osil._methods.task import Clusterings, Task, run_method
from osil._prepare.prepared import Prepared
from osil._study.catalogue import left_out
from osil._study.files import Files, read_record


def cluster(
    files: Files,
    methods: list[str],
    custom: Mapping[str, Any],
    limits: Mapping[str, int],
    seed: int,
    threads: int,
) -> None:
    """Those that apply. One that fails leaves its reason in place of labels, and the rest go on."""
    prepared, receipt = files.input("prepared.h5ad"), files.input("receipt.json")
    info = Prepared(prepared).info
    omitted = left_out(methods, info.n, info.has_coordinates, limits, custom)
    task, clusterings = _task(prepared, receipt, seed, threads), {}
    for method in (method for method in methods if method not in omitted):
        logging.info("Running %s", method)
        if method in custom:
            arguments = [method, custom, str(prepared), str(receipt), seed, threads]
            clusterings[method] = _in_new_process(method, arguments)
        else:
            clusterings[method] = _attempt(method, task, custom)
    _save(clusterings, files.outputs[0])


def _task(prepared: Path, receipt: Path, seed: int, threads: int) -> Task:
    study = read_record(receipt)["study"]
    return Task.of(Prepared(prepared, study.get("custom_metric")), study, seed, threads)


def _attempt(method: str, task: Task, custom: Mapping[str, Any]) -> Clusterings:
    try:
        return run_method(method, task, custom)
    except MemoryError:  # the machine's fault: Slurm tries again with more
        raise
    except Exception as error:
        logging.exception("%s failed", method)
        return Clusterings({}, failure=cause_of(error).rstrip("."))


def _in_new_process(method: str, arguments: list[Any]) -> Clusterings:
    """Code that we did not write may crash, or change what the other methods rely on."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.npz"
        job = json.dumps([*arguments, str(result)])
        command = [sys.executable, "-P", "-m", "osil._compare.cluster"]
        done = subprocess.run(command, input=job.encode(), capture_output=True)
        logging.info("%s", (done.stdout + done.stderr).decode(errors="replace"))
        if result.exists():
            return read_clusterings(Files([result], []))[method]
    return Clusterings({}, failure=f"its process ended with code {done.returncode}")


def _save(clusterings: dict[str, Clusterings], path: Path) -> None:
    arrays: dict[str, Any] = {}
    for method, result in clusterings.items():
        parts: dict[str, Any] = {"ks": [*result.labels_by_k], "own_k": result.own_k or 0}
        parts |= {"labels": [*result.labels_by_k.values()]}
        parts |= {"noise": result.noise, "failure": result.failure}
        if result.outliers is not None:
            parts["outliers"] = result.outliers
        arrays |= {f"{method}.{key}": value for key, value in parts.items()}
    np.savez_compressed(path, **arrays)


def read_clusterings(files: Files) -> dict[str, Clusterings]:
    """Of every method in the files that a job was handed."""
    clusterings = {}
    for path in (path for path in files.inputs if path.suffix == ".npz"):
        with np.load(path) as stored:
            # Format 1 also has files of one method, named after it, whose keys have no prefix.
            for prefix in (key.removesuffix("ks") for key in stored if key.endswith("ks")):
                ks, labels = stored[f"{prefix}ks"].tolist(), stored[f"{prefix}labels"]
                clusterings[prefix[:-1] or path.stem] = Clusterings(
                    dict(zip(ks, labels, strict=True)),
                    own_k=int(stored[f"{prefix}own_k"]) or None,
                    outliers=stored.get(f"{prefix}outliers"),
                    noise=bool(stored.get(f"{prefix}noise", False)),
                    failure=str(stored.get(f"{prefix}failure", "")),
                )
    return clusterings


def _run_one() -> None:
    method, custom, prepared, receipt, seed, threads, result = json.load(sys.stdin)
    task = _task(Path(prepared), Path(receipt), seed, threads)
    _save({method: _attempt(method, task, custom)}, Path(result))


if __name__ == "__main__":
    _run_one()
