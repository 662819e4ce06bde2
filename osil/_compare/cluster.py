"""Run some methods on one prepared study."""

import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from osil._answer.stored import stored_structure
from osil._base.errors import InputError
from osil._compare.methods.run import run_method
from osil._compare.methods.task import Clusterings, Task
from osil._pipeline.files import Files
from osil._prepare.prepared import Prepared


def cluster(
    files: Files, methods: list[str], custom: Mapping[str, Any], threads: int, **search: Any
) -> None:
    """A method that fails leaves its reason in place of labels, and the others go on."""
    prepared, found = files.input("prepared.h5ad"), {}
    search |= {"threads": threads}
    task = _task(prepared, **search)
    for method in methods:
        logging.info("Running %s", method)
        if method in custom:
            found[method] = _in_own_process(method, prepared, custom, search)
        else:
            found[method] = _attempt(method, task, custom)
    _save(found, files.outputs[0])


def _task(
    prepared: Path,
    seed: int,
    min_cluster_size: int,
    k_cap: int | None,
    threads: int,
    custom_metric: dict[str, str] | None = None,
) -> Task:
    data = Prepared(prepared, custom_metric)
    settings = data.info.ks, seed, min_cluster_size, threads, False, k_cap
    return Task(data.points, data.distance, cache(data.matrix), *settings)


def _attempt(method: str, task: Task, custom: Mapping[str, Any]) -> Clusterings:
    try:
        return run_method(method, task, custom)
    except MemoryError:  # the machine's fault: Slurm tries again with more
        raise
    except Exception as error:
        logging.exception("%s failed", method)
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Clusterings({}, failure=" ".join(cause.split()).rstrip("."))


def _in_own_process(
    method: str, prepared: Path, custom: Mapping[str, Any], search: dict[str, Any]
) -> Clusterings:
    """Code that we did not write may crash, or change what the other methods rely on."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.npz"
        job = json.dumps([method, str(prepared), custom, search, str(result)])
        command = [sys.executable, "-P", "-m", "osil._compare.cluster"]
        done = subprocess.run(command, input=job.encode(), capture_output=True)
        logging.info("%s", (done.stdout + done.stderr).decode(errors="replace"))
        if result.exists():
            return read_clusterings(Files([result], []))[method]
    return Clusterings({}, failure=f"its process ended with code {done.returncode}")


def _save(found: dict[str, Clusterings], path: Path) -> None:
    arrays: dict[str, Any] = {}
    for method, own in found.items():
        parts: dict[str, Any] = {"ks": [*own.labels_by_k], "own_k": own.own_k or 0}
        parts |= {"labels": [*own.labels_by_k.values()], "structure": own.structure}
        parts |= {"well_separated": own.structure == "groups"}
        parts |= {"noise": own.noise, "failure": own.failure}
        parts |= {} if own.outliers is None else {"outliers": own.outliers}
        arrays |= {f"{method}.{key}": value for key, value in parts.items()}
    np.savez_compressed(path, **arrays)


def read_clusterings(files: Files) -> dict[str, Clusterings]:
    """Of every method in the files that a job was handed."""
    found = {}
    for path in (path for path in files.inputs if path.suffix == ".npz"):
        with np.load(path) as stored:
            # Format 1 also has files of one method, named after it, whose keys have no prefix.
            for prefix in (key.removesuffix("ks") for key in stored if key.endswith("ks")):
                ks, labels = stored[f"{prefix}ks"].tolist(), stored[f"{prefix}labels"]
                found[prefix[:-1] or path.stem] = Clusterings(
                    dict(zip(ks, labels, strict=True)),
                    own_k=int(stored[f"{prefix}own_k"]) or None,
                    outliers=stored.get(f"{prefix}outliers"),
                    structure=stored_structure(stored, prefix),
                    noise=bool(stored.get(f"{prefix}noise", False)),
                    failure=str(stored.get(f"{prefix}failure", "")),
                )
    return found


def _run_one() -> None:
    method, prepared, custom, search, result = json.load(sys.stdin)
    _save({method: _attempt(method, _task(Path(prepared), **search), custom)}, Path(result))


if __name__ == "__main__":
    _run_one()
