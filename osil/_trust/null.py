"""Is there more than one cluster? A parametric bootstrap after Hennig and Lin (2015)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from osil._base.arguments import as_seed, check_choice, check_count
from osil._base.errors import InputError
from osil._base.machine import serial_libraries, thread_count
from osil._base.partitions import best_k, feasible_ks
from osil._base.types import Floats
from osil._base.workers import Workers
from osil._distances.metrics import CODED_GOWER, Metric
from osil._distances.space import make_space
from osil._optimise.plan import SEARCHES, Plan, optimise
from osil._optimise.starts import DISTANCE_STARTS
from osil._search.local import Problem
from osil._silhouette.widths import points_to_score
from osil._trust.null_models import DESCRIPTIONS, default_model, fit_model


@dataclass(frozen=True)
class NullTest:
    p_value: float
    calibrated_k: int
    null_model: str
    n_samples: int
    asw_by_k: dict[int, float] = field(repr=False)
    z_by_k: dict[int, float] = field(repr=False)
    null_asw_by_k: dict[int, Floats] = field(repr=False)


def null_test(
    X: Any,
    n_draws: int = 99,
    random_state: Any = 0,
    *,
    metric: Metric = "euclidean",
    null_model: str = "auto",
    coordinates: Any = None,
    k_min: int = 2,
    k_max: int = 12,
    search: str = "eager",
    min_cluster_size: int = 1,
    max_samples: int | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> NullTest:
    """Compare the ASW at each k with that of `n_draws` data sets that have no clusters.

    The data and the null sets go through the same search, from the best of the four starts that
    need only distances. A small p-value says that the data are unlike the model, which outliers or
    skew can also cause. On well-separated data the calibrated k tends to be too high.

    Parameters
    ----------
    null_model : {"auto", "copula", "box", "gaussian", "shuffle", "field"}
        "auto" is "field" for the F-madogram, "shuffle" for distances between binary or abundance
        data, and otherwise "copula": one group with the data's correlations, skew and tails.
    coordinates : array, optional
        For "field": each station's position, in units that are the same in every direction.
    max_samples : int, optional
        Test a random subsample of at most this size.

    Returns
    -------
    A result with `p_value` (for "one cluster"), `calibrated_k`, `null_model`, `n_samples`, and
    by k: `asw_by_k`, `null_asw_by_k` (one value for each draw) and the standardised `z_by_k`.

    Examples
    --------
    >>> from osil import simulate
    >>> null_test(simulate(2)[0], n_draws=19).p_value
    0.05
    """
    check_count("n_draws", n_draws, 2)
    check_count("k_min", k_min, 2)
    check_count("k_max", k_max, k_min)
    check_count("min_cluster_size", min_cluster_size, 1)
    check_count("max_samples", max_samples, 3, optional=True)
    check_choice("search", search, SEARCHES)
    check_choice("null_model", null_model, ("auto", *DESCRIPTIONS))
    if metric == "gower":
        X, metric = make_space(X, metric).points, CODED_GOWER
    if null_model == "auto" or metric == "precomputed":
        null_model = default_model(metric, coordinates is not None)
    n, seed = len(make_space(X, metric)), as_seed(random_state)
    kept = points_to_score(n, seed, max_samples or n)
    data, positions = np.asarray(X, float)[kept], _positions(coordinates, n)
    min_size = max(min_cluster_size * len(kept) // n, 1)
    ks = feasible_ks(data, k_min, k_max, min_size)
    plan = Plan(search, DISTANCE_STARTS, n_starts=1, seed=seed)

    def curve(draw: int) -> list[float]:
        points = sample(np.random.default_rng([seed, draw, n])) if draw else data
        problem = Problem(make_space(points, metric).matrix(workers), min_size, workers)
        states = optimise(problem, None, ks, plan)
        bar.update()
        return [states[k].asw for k in ks]

    bar = tqdm(total=n_draws + 1, desc="null sets", disable=not verbose)
    with bar, serial_libraries(), Workers(thread_count(n_jobs)) as workers:
        sample = fit_model(null_model, data, None if positions is None else positions[kept], metric)
        asw = np.array(workers.map(curve, range(n_draws + 1)))
    z = _standardised(asw)
    peaks, z_by_k = z.max(axis=1), dict(zip(ks, z[0].tolist(), strict=True))
    return NullTest(
        p_value=float(np.mean(peaks >= peaks[0] - 1e-9)),
        calibrated_k=best_k(z_by_k),
        null_model=null_model,
        n_samples=len(kept),
        asw_by_k=dict(zip(ks, asw[0].tolist(), strict=True)),
        z_by_k=z_by_k,
        null_asw_by_k=dict(zip(ks, asw[1:].T, strict=True)),
    )


def _positions(coordinates: Any, n: int) -> Floats | None:
    if coordinates is None:
        return None
    positions = np.asarray(coordinates, float)
    if len(positions) != n or not np.isfinite(positions).all():
        raise InputError(f"coordinates needs one row of finite numbers for each of {n} samples.")
    return positions.reshape(n, -1)


def _standardised(asw: Floats) -> Floats:
    """Each row against all the others, so that the data's row is treated like any null set's."""
    count, centred = len(asw), asw - asw.mean(axis=0)
    gap = centred * count / (count - 1)
    variance = ((centred**2).sum(axis=0) - centred * gap) / (count - 2)
    return gap / np.sqrt(np.maximum(variance, 1e-18))
