"""Gene expression: normalisation, variable genes and principal components."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import eigh

from osil._core.classical import fix_signs
from osil._core.distances.space import spans
from osil._core.errors import InputError
from osil._core.machine import Workers, ensure_room
from osil._core.types import Flags, Floats, Ints
from osil._infer.genes import mean_count
from osil._infer.patterns import LOGGED_BELOW, looks_like_counts
from osil._prepare.annotations import names_and_ids, of_receptors
from osil._read.decisions import Step
from osil._read.table import Table

# --- Counts to components, a block of cells at a time: what scanpy gives, in little memory.


_CELLS = 1000  # in a block; fixed, so that sums do not depend on the number of threads
_BINS = 20  # of mean expression, as in scanpy


class Transformed:
    """Counts that are normalised, and made log(x / unit + 1), as their blocks are asked for."""

    def __init__(
        self, X: Any, normalise: bool = False, log: bool = False, unit: float = 1, total: float = 0
    ) -> None:
        """Each cell's total becomes `total`, or else the median one."""
        self._X, self._log, self._factors, self.total = X, False, np.ones(X.shape[0]), total
        if normalise:
            totals = np.hstack([np.ravel(block.sum(axis=1)) for block in self])
            self.total = total or float(np.median(totals[totals > 0]))
            self._factors = np.where(totals > 0, totals / self.total, 1)
        self._log, self._factors = log, self._factors * unit

    def __iter__(self) -> Iterator[Any]:
        return map(self.block, self.spans)

    @property
    def spans(self) -> list[slice]:
        return spans(0, self._X.shape[0], _CELLS)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each gene's mean and variance."""
        return _moments(self)

    def block(self, rows: slice, genes: Ints | None = None) -> Any:
        counts, factors = self._X[rows], self._factors[rows]
        block = (counts if genes is None else counts[:, genes]).astype(float)
        if sparse.issparse(block):
            stored, factors = block.data, factors.repeat(np.diff(block.indptr))
        else:
            stored, factors = block, factors[:, None]
        stored /= factors
        if self._log:
            np.log1p(stored, out=stored)
        return block

    def whole(self) -> Any:
        """In float32. Sparse counts are overwritten, so this comes last."""
        X = self._X
        if not sparse.issparse(X):
            return np.vstack([block.astype(np.float32) for block in self])
        stored = X.data.astype(np.float32, copy=False)
        for rows, block in zip(self.spans, self, strict=True):
            stored[X.indptr[rows.start] :][: block.nnz] = block.data
        return sparse.csr_matrix((stored, X.indices, X.indptr), X.shape)


def _moments(blocks: Iterable[Any], unlogged: bool = False) -> tuple[Floats, Floats]:
    n, sums, origin = 0, np.zeros((2, 1)), np.zeros(1)
    for block in blocks:
        values = block.data if sparse.issparse(block) else block
        values = np.expm1(values) if unlogged else values
        if sparse.issparse(block):
            sums = sums + [
                np.bincount(block.indices, x, block.shape[1]) for x in (values, values**2)
            ]
        else:
            origin = origin if n else values[0].copy()  # so a constant gene has no variance
            sums = sums + [((values - origin) ** power).sum(axis=0) for power in (1, 2)]
        n += block.shape[0]
    return origin + sums[0] / n, (sums[1] - sums[0] ** 2 / n).clip(0) / (n - 1)


def most_dispersed(X: Transformed, count: int) -> Ints:
    """Satija et al. (2015): by the dispersion beside that of genes with a like mean."""
    means, variances = _moments(X, unlogged=True)
    dispersions = np.log(pd.Series(variances).where(variances > 0) / means)
    alike = dispersions.groupby(pd.cut(np.log1p(means), _BINS, labels=False))
    spread = alike.transform("std")
    scores = ((dispersions - alike.transform("mean")) / spread).mask(
        spread.isna() & dispersions.notna(), 1
    )
    return np.flatnonzero(scores >= scores.nlargest(count).min())


def components(
    X: Transformed, chosen: Ints, scale: bool, count: int, workers: Workers
) -> tuple[Floats, Floats]:
    """The scores on the chosen genes' leading components, and their shares of the variance.

    It is exact and in float64, so the result depends on neither a seed nor the number of CPUs.
    """
    blocks, genes = X.spans, len(chosen)
    n, means, variances = blocks[-1].stop, X.moments[0][chosen], X.moments[1][chosen]
    ensure_room(32.0 * genes * min(n, genes), "The PCA", "Lower expression.genes.")

    def centred(rows: slice) -> Floats:
        block = X.block(rows, chosen)
        block = block.toarray() if sparse.issparse(block) else block
        block -= means
        return block / np.sqrt(variances) if scale else block

    def products(rows: slice) -> Floats:
        block = centred(rows)
        return block.T @ block

    def leading(square: Floats) -> tuple[Floats, Floats, Floats]:
        values, vectors = eigh(square, subset_by_index=(len(square) - count, len(square) - 1))
        values = values[::-1].clip(0)
        return values, vectors[:, ::-1], values / square.trace()

    if n <= genes:
        cells = centred(slice(None))
        values, vectors, shares = leading(cells @ cells.T)
        return vectors * np.sqrt(values), shares
    square = np.zeros((genes, genes))
    with workers.progress(n, "components") as bar:
        for start in range(0, len(blocks), workers.available):
            for part in workers.map(products, blocks[start : start + workers.available]):
                square += part  # in the blocks' order, whatever the number of threads
                bar.update(_CELLS)
    _, axes, shares = leading(square)
    axes = np.ascontiguousarray(axes)
    return np.vstack(workers.map(lambda rows: centred(rows) @ axes, blocks)), shares


# --- The base of expression that came logged. scanpy needs it for its fold changes.


_BASES = (2.0, math.e, 10.0)
_SAMPLES_FOR_BASE = 50  # samples
_ROUNDING = 0.02  # by which saved values miss a total or a ratio
_NATURAL_BELOW = math.log(1e6)  # no natural logarithm of counts per million is larger


def declared_base(table: Table) -> float | None:
    """As scanpy records it. Its record of natural logarithms has no base."""
    record = table.uns.get("log1p")
    if not isinstance(record, dict):
        return None
    base = record.get("base")
    return float(base) if isinstance(base, int | float | np.number) and base > 1 else math.e


def log_base(X: Any, table: Table, recipe: dict[str, Any], notes: list[str]) -> float:
    """What the study or the file says; else what the values show; else the custom."""
    base = recipe.get("log_base") or declared_base(table)
    if base:
        return float(base)
    some = X[:: X.shape[0] // _SAMPLES_FOR_BASE + 1]
    some = np.asarray(some.toarray() if sparse.issparse(some) else some, float)
    with np.errstate(all="ignore"):
        fitting = [base for base in _BASES if _were_counts(np.expm1(some * math.log(base)))]
    if len(fitting) == 1:
        base, why = fitting[0], "as the values show"
    else:
        of_cells = table.of_cells or recipe.get("recipe") == "cells"
        base = math.e if of_cells and some.max() < _NATURAL_BELOW else 2.0
        why = "by a guess that `expression.log_base` overrules"
    notes.append(f"logarithms to base {'e' if base == math.e else f'{base:g}'}, {why}")
    return base


def _were_counts(unlogged: Floats) -> bool:
    """Normalised samples have one total, or at least steps of one size: 2 reads are twice 1."""
    totals = unlogged.sum(axis=1)
    least = (np.unique(row[row > 0])[:2] for row in unlogged)
    doubled = [abs(pair[-1] / pair[0] / 2 - 1) < _ROUNDING for pair in least if len(pair)]
    return bool(np.ptp(totals) < _ROUNDING * totals.mean() or 2 * sum(doubled) > len(unlogged))


# --- From expression values to principal components.


_MOST_COMPONENTS = 50  # computed for the scree plot, as in scanpy
_STANDARD_COMPONENTS = 30  # kept, as in scanpy's tutorial


class Projection(NamedTuple):
    """Takes new cells to a study's components."""

    genes: Ints
    loadings: Floats
    centre: Floats
    total: float  # that each cell was given
    unit: float

    def apply(self, X: Any, recipe: dict[str, Any]) -> Floats:
        if not X.shape[0]:
            return np.empty((0, len(self.centre)))
        values = Transformed(X, recipe["normalise"], recipe["log"], self.unit, self.total)
        blocks = (values.block(rows, self.genes) @ self.loadings for rows in values.spans)
        return np.vstack([*blocks]) - self.centre


class Components(NamedTuple):
    scores: Floats
    shares: Floats  # of the variance, for every component that was computed
    genes: int  # before the choice by variance
    expression: Any  # of all of them, as the recipe transformed it
    depths: Floats | None  # each sample's total, if they were made equal
    unit: float  # the counts that were taken as one before the logarithm
    projection: Projection


def principal_components(
    table: Table, recipe: dict[str, Any], workers: Workers | None = None, symbols: str | None = None
) -> Components:
    """The paper's recipe goes through scanpy, and every other through `standard`."""
    name, X = recipe["recipe"], _counts(table, recipe)
    is_papers, workers = name == "paper", workers or Workers()
    unit = mean_count(X) if name == "bulk" and recipe["log"] else 1.0
    depths = np.ravel(X.sum(axis=1)).astype(float) if recipe["normalise"] else None
    min_count = recipe.get("min_count")
    counted = _well_counted(X, min_count, recipe["normalise"]) if min_count else None
    if is_papers:
        values = Transformed(_as_in_the_paper(X.astype(float, copy=False), recipe))
    else:
        values = Transformed(X, recipe["normalise"], recipe["log"], unit)
    table.notes += _transform_steps(recipe, values.total, unit)
    means, variances = values.moments
    if counted is not None:
        variances = np.where(counted, variances, 0)
        weak = f"{(~counted).sum():,} genes"
        why = f"with under {min_count:g} counts in most samples"
        table.notes.append(Step(f"{weak} left out, {why}", f"The {weak} {why} were left out."))
    receptors = of_receptors(names_and_ids(table, symbols)[0] or ())
    if name == "cells" and receptors.any():
        variances = np.where(receptors, 0, variances)
        which = f"variable genes of T-cell and B-cell receptors ({receptors.sum():,})"
        said = f"The {which} were left out, as they set apart clones and not types."
        table.notes.append(Step(f"the {which} left out", said))
    ranked, how = _ranked_genes(X, values, variances, table, recipe)
    chosen = np.sort(ranked[variances[ranked] > 0])

    rank, wanted = min(X.shape[0] - 1, len(chosen)), recipe["components"]
    least = 2 if wanted == "auto" else wanted
    if rank < least:
        raise InputError(f"the data allow {rank} principal component(s), fewer than {least}.")
    computed, scale = min(rank, max(_MOST_COMPONENTS, least)), recipe["scale"]
    if is_papers:
        scores, shares = _by_scanpy(values.block(slice(None), chosen), scale, computed)
    else:
        scores, shares = components(values, chosen, scale, computed, workers)
    if wanted != "auto":
        count, rule = wanted, ""
    elif is_papers:
        count, rule = broken_stick(shares, rank), " (broken-stick rule)"
    else:
        count, rule = min(_STANDARD_COMPONENTS, rank), ""
    scores = fix_signs(scores[:, :count])

    if scale:
        how += " (each scaled to unit variance)"
    kept = f"{count} principal components{rule}"
    share = f"{shares[:count].sum():.0%} of their variance"
    said = f"The {len(chosen):,} features {how} were reduced to {kept}, which hold {share}."
    table.notes.append(f"the {len(chosen):,} genes {how}")
    table.notes.append(Step(f"{kept} with {share}", f"{said} {_made_with(name)}".strip()))

    loadings = _loadings(values, chosen, scores, workers)
    if scale:
        loadings /= variances[chosen, None]
    centre, total = means[chosen] @ loadings, 1e6 if is_papers else values.total
    if is_papers and recipe["log"]:
        loadings /= np.log(2)  # new cells get the natural logarithm
    projection = Projection(chosen, loadings, centre, total, unit)
    return Components(scores, shares, X.shape[1], values.whole(), depths, unit, projection)


def _ranked_genes(
    X: Any, values: Transformed, variances: Floats, table: Table, recipe: dict[str, Any]
) -> tuple[Ints, str]:
    """The genes to keep, and the words for how they were chosen."""
    wanted = recipe["genes"]
    # Dispersions undo the logarithm, so they need logged values that are not centred.
    by_dispersion = (
        recipe["recipe"] == "standard"
        and X.shape[1] > wanted
        and (recipe["log"] or (X.min() >= 0 and max(x.max() for x in values) < LOGGED_BELOW))
    )
    if not by_dispersion:
        return np.argsort(-variances, kind="stable")[:wanted], "of highest variance"
    if not recipe["log"] and not recipe["normalise"]:
        values = Transformed(X, unit=1 / math.log(declared_base(table) or math.e))
    return most_dispersed(values, wanted), "of highest dispersion"


def _transform_steps(recipe: dict[str, Any], total: float, unit: float) -> Iterator[Step]:
    as_in_paper = recipe["recipe"] == "paper"
    if recipe["normalise"] and as_in_paper:
        yield Step("counts per million", "Each sample's total was scaled to a million.")
    elif recipe["normalise"]:
        said = f"Each sample's total was scaled to the median one, of {total:,.0f}."
        yield Step("totals scaled to the median", said)
    if recipe["log"]:
        formula = "log(x + 1)" if unit == 1 else f"log(x / {unit:g} + 1)"
        formula = "log2(x + 1)" if as_in_paper else formula
        yield Step(formula, f"The values were transformed as {formula}.")
    elif not recipe["normalise"]:
        yield Step("neither normalised nor logged", "The values were not normalised or logged.")


def _made_with(recipe: str) -> str:
    cited = "(Wolf, Angerer and Theis, 2018)"
    if recipe == "paper":
        return f"This was done with scanpy {version('scanpy')} {cited}."
    if recipe == "standard":
        return f"This is osil's own implementation of the usual recipe of scanpy {cited}."
    return ""


def _loadings(X: Transformed, genes: Ints, scores: Floats, workers: Workers) -> Floats:
    """From the scores, which are centred and uncorrelated, and so whichever solver made them."""
    scores = scores - scores.mean(axis=0)
    products = sum(workers.map(lambda rows: X.block(rows, genes).T @ scores[rows], X.spans))
    squares = (scores**2).sum(axis=0)
    return products / np.where(squares > 1e-12 * squares.max(), squares, np.inf)


def _well_counted(X: Any, least: float, normalise: bool) -> Flags:
    """The genes that have so many counts in half of the samples."""
    blocks = Transformed(X, normalise)
    return 2 * sum(np.ravel((block >= least).sum(axis=0)) for block in blocks) >= X.shape[0]


def _as_in_the_paper(X: Any, recipe: dict[str, Any]) -> Any:
    import scanpy

    cells = scanpy.AnnData(X)
    if recipe["normalise"]:
        scanpy.pp.normalize_total(cells, target_sum=1e6)
    if recipe["log"]:
        scanpy.pp.log1p(cells, base=2)
    return cells.X


def _by_scanpy(X: Any, scale: bool, count: int) -> tuple[Floats, Floats]:
    import scanpy

    ensure_room(32.0 * X.shape[0] * X.shape[1], "The PCA", "Lower expression.genes.")
    cells = scanpy.AnnData(X.toarray() if sparse.issparse(X) else X)
    if scale:
        scanpy.pp.scale(cells)
    solver = "covariance_eigh" if cells.n_obs > 10 * cells.n_vars else "full"
    scanpy.pp.pca(cells, n_comps=count, svd_solver=solver, dtype="float64")
    return cells.obsm["X_pca"], cells.uns["pca"]["variance_ratio"]


def for_markers(X: Any) -> Any:
    """Logged expression, whichever form it came in."""
    if not looks_like_counts(X):
        return X
    X = sparse.csr_matrix(X, copy=True)
    X.sum_duplicates()
    return Transformed(X, normalise=True, log=True).whole()


def broken_stick(shares: Floats, rank: int) -> int:
    """The leading components that each explain more than a random split would; at least two."""
    expected = np.cumsum(1 / np.arange(rank, 0, -1))[::-1] / rank
    return max(int(np.cumprod(shares > expected[: len(shares)]).sum()), 2)


def _counts(table: Table, recipe: dict[str, Any]) -> Any:
    """The values, if the recipe suits them. The table gives up its own copy."""
    X, table.values = table.values, np.empty((table.values.shape[0], 0))
    ensure_room(12.0 * X.size, "The expression matrix", "Use a machine with more memory.")
    if sparse.issparse(X):
        X = sparse.csr_matrix(X)
        X.sum_duplicates()
    else:
        X = np.require(X, np.float64, ["C", "W"])  # pandas 3 hands out read-only arrays
    if recipe["normalise"] or recipe["log"]:
        remedy = "Select the counts, or set `normalise: false` and `log: false` under `expression`."
        if X.min() < 0:
            raise InputError(f"it has negative values ({X.min():g}), so it is not counts. {remedy}")
        if recipe["log"] and not looks_like_counts(X):
            raise InputError(
                f"it looks already logged: it has fractions, and none above {X.max():.3g}. {remedy}"
            )
    if recipe["normalise"]:
        totals = np.ravel(X.sum(axis=1))
        if not totals.all():
            name = table.rows.describe(int(totals.argmin()))
            raise InputError(f"sample {name} has no counts, so it cannot be normalised. Remove it.")
    return X
