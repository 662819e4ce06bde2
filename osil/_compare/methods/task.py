"""What every method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from osil._base.types import Flags, Floats, LabelsByK
from osil._distances.metrics import Metric
from osil._silhouette.widths import Silhouette


@dataclass(frozen=True)
class Task:
    """A data set and the settings that every method gets."""

    points: Floats | None  # the rows that `metric` measures; None if there are only distances
    metric: Metric
    matrix: Callable[[], Floats]  # called only by methods that need it
    ks: list[int]
    seed: int
    min_cluster_size: int = 1
    threads: int = 1
    verbose: bool = False
    k_cap: int | None = None  # k_max if the user set it; else only `ks` stop at the default
    scored: int | None = None  # points whose widths FOSil is to report

    @property
    def X(self) -> Floats:
        assert self.points is not None
        return self.points

    @property
    def data(self) -> Floats:
        """What an estimator takes under the metric."""
        return self.matrix() if self.points is None else self.points


class Clusterings(NamedTuple):
    labels_by_k: LabelsByK
    own_k: int | None = None  # set by methods that do not choose k by the ASW
    outliers: Flags | None = None
    structure: str = "groups"  # AutoSil's `structure_`
    # From methods that have scored their results: the ASW by k, and the chosen k's silhouette.
    scores: tuple[dict[int, float], Silhouette] | None = None
    paths: Any = None  # AutoSil's `paths_`
    noise: bool = False  # whether one of the clusters is what the method called noise
    failure: str = ""  # why there are no labels, if the method failed
