"""How time grows with n and k, relative to the smallest case."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from benchmarks.workload import THREADS, matrix_and_ward, points, seconds
from osil import FOSil, OSil, PAMSil


def _search(search: str, n: int = 2000, k: int = 8) -> float:
    D, ward = matrix_and_ward(n, k)
    model = OSil(metric="precomputed", search=search, init=ward, n_jobs=THREADS)
    return seconds(model.fit, D, repeats=2)


def _pamsil(n: int = 500, k: int = 8) -> float:
    return seconds(PAMSil(k, n_jobs=THREADS).fit, points(n), repeats=2)


def _fosil(n: int) -> float:
    return seconds(FOSil(n_jobs=THREADS).fit, points(n))


def rows() -> Iterator[list[str]]:
    cases: list[tuple[str, Callable[..., float], str, Sequence[int]]] = [
        ("steepest", partial(_search, "steepest"), "n", (1000, 2000, 4000)),
        ("eager", partial(_search, "eager"), "n", (2000, 4000, 8000)),
        ("deep", partial(_search, "deep"), "n", (1000, 2000, 4000)),
        ("PAMSil", _pamsil, "n", (500, 1000, 2000)),
        ("FOSil", _fosil, "n", (100_000, 200_000, 400_000)),
        ("eager", partial(_search, "eager"), "k", (8, 16, 32)),
        ("PAMSil", _pamsil, "k", (4, 8, 16)),
    ]
    yield ["Method", "Varied", "Relative time"]
    for name, task, varied, values in cases:
        times = [task(**{varied: value}) for value in values]
        sizes = " : ".join(f"{value:,}" for value in values)
        yield [name, f"{varied} = {sizes}", " : ".join(f"{t / times[0]:.1f}" for t in times)]
