"""Prepare a set, and run and score methods on it, in a process that a time limit can end."""

import json
import logging
import math
import signal
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_mutual_info_score

from osil._collection.jobs import PREPARING, save_result
from osil._core.distances.space import Space, make_space
from osil._core.errors import InputError, cause_of
from osil._core.jit import take_turns
from osil._core.machine import Workers, serial_blas
from osil._core.partitions import adjusted_rand_index, feasible_ks, only_splits_off_outliers
from osil._core.silhouette import points_to_report, points_to_score, score_partitions
from osil._core.types import Ints
from osil._methods.solution import Request, solve
from osil._methods.task import Clusterings, Task, run_method, score, silhouettes_of
from osil._prepare.prepared import Prepared
from osil._report.answer import space_of
from osil._report.formatting import matched
from osil._study.catalogue import FAILED, METHODS, left_out, method_named
from osil._study.custom_code import load
from osil._study.files import Files, read_record
from osil._study.yaml_files import Settings

_AROUND = 3  # values of k on each side of the true one that are tried, beyond the usual range
_DRAWN = 1000  # samples in a picture
_GRID = 500  # its positions along the longer side
# On 10,000 samples, each takes longer than all the other methods together.
_ALSO_SLOW = ("pam", "osil-deep")


def main(order: Settings) -> None:
    folder = Path(order["folder"])
    for step, key in order["steps"].items():
        logging.info("Starting %s", step)
        try:
            with serial_blas():
                result = _prepare(folder, order) if step == PREPARING else _try(step, folder, order)
        except Exception as error:
            logging.exception("%s failed", step)
            result = {"failure": FAILED + cause_of(error)}
        signal.setitimer(signal.ITIMER_REAL, 0)
        save_result(folder, step, result | {"key": key})
        if step == PREPARING and "failure" in result:
            return


def _start_clock(order: Settings) -> None:
    """The alarm has no handler, so it ends the process even inside compiled code."""
    signal.setitimer(signal.ITIMER_REAL, order["time_limit"])


def _prepare(folder: Path, order: Settings) -> Settings:
    from osil._prepare.write import write_prepared

    _start_clock(order)
    outputs = [folder / name for name in ("prepared.h5ad", "receipt.json", "size.json")]
    write_prepared(
        Files([], outputs), Path(order["source"]), order["study"], order["limits"], {}, 1
    )
    data, study = _prepared(folder)
    if not 2 <= len(data.classes) <= (data.truth >= 0).sum() / 2:
        raise InputError(
            f"its labels give {len(data.classes):,} class(es) among {data.n:,} samples. It needs "
            "two or more, each of several samples."
        )
    drawn = points_to_score(data.n, 0, _DRAWN)
    xy = data.array("obsm/embedding")[drawn]
    xy = (xy - xy.min(axis=0)) * _GRID / (np.ptp(xy, axis=0).max() or 1)
    has_all = (data.truth >= 0).all()
    return {
        "n": data.n,
        "true_k": len(data.classes),
        "asw_of_classes": _asw(_space(data, study), data.truth) if has_all else math.nan,
        "notes": data.info.notes,
        "warnings": data.info.warnings,
        "picture": {
            "axes": data.info.axes,
            "xy": xy.round().astype(int).T.tolist(),
            "classes": data.truth[drawn].tolist(),
        },
    }


def _prepared(folder: Path) -> tuple[Prepared, Settings]:
    study = read_record(folder / "receipt.json")["study"]
    return Prepared(folder / "prepared.h5ad", study.get("custom_metric")), study


def _space(data: Prepared, study: Settings) -> Space:
    return space_of(data, "custom_metric" in study)


def _try(method: str, folder: Path, order: Settings) -> Settings:
    (data, study), custom, limits = _prepared(folder), order["custom"], order["limits"]
    like = "osil" if method in _ALSO_SLOW else method
    for reason in left_out([like], data.n, data.info.has_coordinates, limits, custom).values():
        return {"left_out": reason}
    space, true_k = _space(data, study), len(data.classes)
    task = replace(Task.of(data, study, 0, 1), matrix=data.matrix)  # which is freed after each use
    if not study["k_cap"] and true_k + _AROUND > study["k_max"]:
        possible = feasible_ks(space.points, 2, true_k + _AROUND, study["min_cluster_size"])
        around = [k for k in possible if k >= max(true_k - _AROUND, study["k_min"])]
        task = replace(task, ks=sorted({*task.ks, *around}))
    _warm_up(method, order)
    runs, pictures = [], []
    for seed in order["seeds"][: None if method_named(method, custom).is_random else 1]:
        _start_clock(order)
        start = time.perf_counter()
        own, at_true_k = _partitions(method, replace(task, seed=seed), space, true_k, custom)
        run = {"seed": seed, "seconds": time.perf_counter() - start, "k": int(own.max()) + 1}
        run |= {"only_outliers": bool(only_splits_off_outliers(own))}
        run |= _scores(own, space, data.truth)
        if at_true_k is not None:
            run |= {f"{key}_true_k": x for key, x in _scores(at_true_k, space, data.truth).items()}
        runs.append(run)
        pictures.append(matched(data.truth, own)[own][points_to_score(data.n, 0, _DRAWN)])
    return {"runs": runs, "colours": pictures[0].tolist()}


def _warm_up(method: str, order: Settings) -> None:
    """So that imports and compiling do not count as the method's time."""
    if method in METHODS:
        space = make_space(np.random.default_rng(0).normal(size=(30, 2)), "euclidean")
        _partitions(method, Task(space.points, "euclidean", space.matrix, [2], 0), space, 2, {})
    else:
        _start_clock(order)
        load(order["custom"][method]["call"])


def _partitions(
    method: str, task: Task, space: Space, true_k: int, custom: Settings
) -> tuple[Ints, Ints | None]:
    """At the method's own k; and at the true k, if it can be asked for one."""
    scored = points_to_report(len(space), 0)
    if method == "autosil":  # as a study's answer, from one search
        steps = replace(task, ks=[task.ks[0], true_k])
        solution = solve(Request(method, None, {}, scored, True), steps, space, Workers())
        return solution.labels, solution.labels_by_k.get(true_k)
    result = run_method(method, task, custom)
    if not result.labels_by_k:
        raise InputError("it found no clustering in the range of k")
    own = result.labels_by_k[_own_k(method, result, space, scored)]
    if not method_named(method, custom).every_k:
        return own, None
    if true_k not in task.ks:
        result = run_method(method, replace(task, ks=[true_k], k_cap=None), custom)
    return own, result.labels_by_k.get(true_k)


def _own_k(method: str, result: Clusterings, space: Space, scored: Ints) -> int:
    silhouettes = silhouettes_of(space, {method: result}, scored)
    return score({method: result}, silhouettes, np.full(len(space), -1))[method].estimated_k


def _scores(labels: Ints, space: Space, truth: Ints) -> dict[str, float]:
    both = truth[truth >= 0], labels[truth >= 0]
    ari, ami = adjusted_rand_index(*both), adjusted_mutual_info_score(*both)
    return {"asw": _asw(space, labels), "ari": ari, "ami": ami}


def _asw(space: Space, labels: Ints) -> float:
    scored = points_to_report(len(labels), 0)
    return score_partitions(space, [labels], scored)[0].asw if labels.max() else math.nan


if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level="INFO")
    warnings.simplefilter("ignore")  # they are of single fits; those of preparing are kept
    take_turns(Path(".snakemake/compiling.lock"))
    main(json.loads(sys.argv[1]))
