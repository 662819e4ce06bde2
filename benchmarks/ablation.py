"""AutoSil with each of its rules turned off in turn."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from benchmarks.awkward import hard_shapes, plain_groups
from benchmarks.continua import continua
from benchmarks.labelled import FOLDER, built_in, from_folder
from benchmarks.shapes import pictures
from benchmarks.workload import THREADS
from osil import AutoSil

# For each rule, what stands in for some names of osil._autosil.
_WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "wild samples": {"first_partition.wild_points": lambda x, _: np.zeros(len(x.node_of), bool)},
    "islands": {"first_partition.find_islands": lambda *_: []},
    "the rules for thin data": {"borders.is_thin": lambda _: False},
    "gaps": {"settings.GAP_NEIGHBOURS": (10**6,)},
    "cliffs": {"settings.CLIFF": np.inf},
    "overruling the election": {"first_partition._has_clear_border": lambda *_: False},
    "Ward's widest jump": {"election._widest_jump": lambda *_: []},
    "clearness, in the merit": {"settings.FLOOR": 1e6},
    "cut links, in the merit": {"settings.KEPT_POWER": 0},
    "spread, in the merit": {"settings.SPREAD_POWER": 0},
    "the vote": {"settings.VOTE_POWER": 1000},
    "no vote on clean borders": {"settings.CLEAN": -1},
    "splitting": {"search.split_at_valleys": lambda _, clusters: clusters},
    "paths": {"borders.path_lengths": lambda D, _, sources: D[:, sources]},
    "a second look, with few links": {"settings.PATH_NEIGHBOURS": (25, 25)},
    "slopes": {"settings.SLOPE": 2},
    "filling steps": {"borders.stepped_columns": lambda _: np.empty(0, int)},
    "ties in a lattice": {"samples._step": lambda _: 0.0},
}
# They take time, and change no answer.
_NO_PARTS: dict[str, Any] = {"search.offer_parts": lambda *_: None}


@cache
def _cases() -> list[tuple[str, str, Any, str, Any]]:
    """The column, the family, the data, their metric and the classes."""
    cases, seen = [], pd.Series(dtype=int)
    for family, _, X, classes in from_folder(FOLDER) if FOLDER.is_dir() else built_in():
        seen[family] = seen.get(family, 0) + 1
        cases.append(
            ("aside" if seen[family] % 3 == 2 else "rest", family, X, "euclidean", classes)
        )
    cases += [("made up", *case) for case in (*hard_shapes(), *plain_groups(2), *pictures(1))]
    return cases + [("none", *case, None) for case in continua((100, 300), 2)]


def _score(rule: str, X: Any, metric: str, classes: Any) -> float:
    """The ARI; or with no classes, whether groups are claimed."""
    with ExitStack() as stack:
        for name, stand_in in (_WITHOUT[rule] | _NO_PARTS).items():
            stack.enter_context(patch(f"osil._autosil.{name}", stand_in))
        model = AutoSil(metric=metric).fit(X)
    if classes is None:
        return float(model.well_separated_)
    return adjusted_rand_score(classes[classes >= 0], model.labels_[classes >= 0])


def rows() -> Iterator[list[str]]:
    yield ["Without", "ARI, set aside", "ARI, the rest", "ARI, made up", "False claims"]
    table = pd.DataFrame([case[:2] for case in _cases()], columns=["column", "family"])
    for rule in _WITHOUT:
        table["score"] = Parallel(THREADS)(delayed(_score)(rule, *x[2:]) for x in _cases())
        means = table.groupby(["column", "family"])["score"].mean().groupby("column").mean()
        claims = table.query("column == 'none'")["score"]
        scores = (f"{means[x]:.3f}" for x in ("aside", "rest", "made up"))
        yield [rule, *scores, f"{claims.sum():.0f} of {len(claims)}"]
