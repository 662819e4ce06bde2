"""The estimators by their names, and the fit that gives a study's answer."""

from typing import Any

from osil._core.distances.metrics import Metric
from osil._core.types import Floats
from osil._estimators.autosil import AutoSil
from osil._estimators.fosil import FOSil
from osil._estimators.osil import OSil
from osil._estimators.pamsil import PAMSil

ESTIMATORS: dict[str, Any] = {"osil": OSil, "fosil": FOSil, "pamsil": PAMSil, "autosil": AutoSil}


def fit_autosil(
    X: Floats,
    metric: Metric,
    *,
    subtypes: bool,
    k_min: int = 2,
    k_cap: int | None = None,
    min_size: int = 1,
    seed: int = 0,
    threads: int | None = None,
    verbose: bool = False,
) -> AutoSil:
    """The answer of a study's page, and of `osil cluster`. It takes a study's settings."""
    model = AutoSil(
        k_min=k_min,
        k_max=k_cap,
        metric=metric,
        min_cluster_size=min_size if min_size > 1 else None,  # 1 leaves it to AutoSil
        subtypes=subtypes,
        random_state=seed,
        n_jobs=threads,
        verbose=verbose,
    )
    return model.fit(X)
