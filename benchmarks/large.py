"""A sparse expression matrix through the whole workflow."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import anndata
import numpy as np
from scipy import sparse

from benchmarks.processes import watched
from benchmarks.workload import THREADS

GENES = 20_000
_RUN = "-m", "osil", "run", f"-c{THREADS}", "--config", "studies=[large]"


def _cells(n: int) -> anndata.AnnData:
    """Counts of six cell types, about 10% of them not zero."""
    rng = np.random.default_rng(0)
    rates = rng.gamma(0.25, 0.55, GENES) * np.where(rng.random((6, GENES)) < 0.05, 5, 1)
    types = rng.integers(6, size=n)
    pieces = np.array_split(types, n // 500)
    X = sparse.vstack([sparse.csr_matrix(rng.poisson(rates[p]), dtype=np.float32) for p in pieces])
    return anndata.AnnData(X, obs={"type": types.astype(str)})


def rows() -> Iterator[list[str]]:
    yield ["Cells", "Non-zero", "Methods run", "Seconds", "Peak of all processes, GiB"]
    for n in (5000, 50_000):
        with tempfile.TemporaryDirectory() as name:
            folder, cells = Path(name), _cells(n)
            cells.write_h5ad(folder / "large.h5ad")
            (folder / "config/studies").mkdir(parents=True)
            study = "path: large.h5ad\nkind: expression\nlabels: type\n"
            (folder / "config/studies/large.yaml").write_text(study)
            taken, peak = watched([sys.executable, *_RUN], folder)
            methods = len((folder / "reports/large/methods.tsv").read_text().splitlines()) - 1
        density = cells.X.nnz / (n * GENES)
        yield [f"{n:,}", f"{density:.0%}", str(methods), f"{taken:.0f}", f"{peak:.1f}"]
