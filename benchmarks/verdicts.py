"""How often one group is taken for several."""

from collections.abc import Iterator

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.made_up import single_groups
from benchmarks.workload import THREADS
from osil import AutoSil, null_test
from osil._base.types import Floats


def _claims(X: Floats) -> list[bool | None]:
    tested = len(X) == 200
    tests = (null_test(X, 19, null_model=m).p_value <= 0.05 for m in ("copula", "box"))
    return [AutoSil().fit(X).well_separated_, *(tests if tested else (None, None))]


def rows() -> Iterator[list[str]]:
    shapes, sets = zip(*single_groups((40, 200, 1000), 4), strict=True)
    claims = pd.DataFrame(Parallel(THREADS)(delayed(_claims)(X) for X in sets), dtype=float)
    yield ["One group", "`well_separated_`", "`null_test`, copula", "`null_test`, box"]
    for shape, own in claims.groupby(list(shapes), sort=False):
        yield [shape, *(f"{x.sum():.0f} of {x.count()}" for _, x in own.items())]
