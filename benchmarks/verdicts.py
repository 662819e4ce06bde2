"""How often the null test takes one group for several."""

from collections.abc import Iterator

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.made_up import single_groups
from benchmarks.workload import THREADS
from osil import null_test
from osil._core.types import Floats


def _claims(X: Floats) -> list[bool]:
    return [null_test(X, 19, null_model=model).p_value <= 0.05 for model in ("copula", "box")]


def rows() -> Iterator[list[str]]:
    shapes, sets = zip(*(x for x in single_groups((40, 200), 4) if len(x[1]) == 200), strict=True)
    claims = pd.DataFrame(Parallel(THREADS)(delayed(_claims)(X) for X in sets))
    yield ["One group", "`null_test`, copula", "`null_test`, box"]
    for shape, of_shape in claims.groupby(list(shapes), sort=False):
        yield [shape, *(f"{x.sum()} of {len(x)}" for _, x in of_shape.items())]
