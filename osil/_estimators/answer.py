"""The one way to an answer: `osil cluster`, the workflow and `cluster_anndata` all come here."""

import warnings
from typing import Any, NamedTuple

from osil._base.types import Floats
from osil._distances.metrics import Metric
from osil._estimators.autosil import AutoSil
from osil._estimators.fosil import FOSil
from osil._estimators.non_answers import OPTIMUM_LIMIT, NonAnswerWarning, non_answer
from osil._estimators.osil import OSil
from osil._estimators.pamsil import PAMSil

ESTIMATORS: dict[str, Any] = {"osil": OSil, "fosil": FOSil, "pamsil": PAMSil, "autosil": AutoSil}


class Fitted(NamedTuple):
    estimator: str
    model: Any
    why_autosil: str | None = None  # if it was not asked for


def fit_answer(X: Any, estimator: str | None, **options: Any) -> Fitted:
    """With no estimator named, the highest ASW; but AutoSil if that finds no groups, or is slow."""
    if estimator:
        return Fitted(estimator, ESTIMATORS[estimator](**options).fit(X))
    reason = f"there are over {OPTIMUM_LIMIT:,} samples"
    if len(X) <= OPTIMUM_LIMIT:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NonAnswerWarning)
            optimum = OSil(**options).fit(X)
        if not (flaw := non_answer(optimum.labels_, optimum.silhouette_)):
            return Fitted("osil", optimum)
        reason = f"the highest ASW ({optimum.asw_:.4f}, at k = {optimum.n_clusters_}) {flaw}"
    return Fitted("autosil", AutoSil(**options).fit(X), reason)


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
