"""From expression values to principal components."""

import math
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._base.machine import ensure_room
from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._meaning.genes import mean_count
from osil._meaning.patterns import LOGGED_BELOW, looks_like_counts
from osil._optimise.classical import fix_signs
from osil._prepare import standard
from osil._prepare.logarithms import declared_base
from osil._read.steps import Step
from osil._read.table import Table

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
        values = standard.Transformed(X, recipe["normalise"], recipe["log"], self.unit, self.total)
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
    table: Table, recipe: dict[str, Any], workers: Workers | None = None
) -> Components:
    """The paper's recipe goes through scanpy, and every other through `standard`."""
    name, X = recipe["recipe"], _counts(table, recipe)
    is_papers, workers = name == "paper", workers or Workers()
    unit = mean_count(X) if name == "bulk" and recipe["log"] else 1.0
    depths = np.ravel(X.sum(axis=1)).astype(float) if recipe["normalise"] else None
    min_count = recipe.get("min_count")
    counted = _well_counted(X, min_count, recipe["normalise"]) if min_count else None
    if is_papers:
        values = standard.Transformed(_as_in_the_paper(X.astype(float, copy=False), recipe))
    else:
        values = standard.Transformed(X, recipe["normalise"], recipe["log"], unit)
    table.notes += _transform_steps(recipe, values.total, unit)
    means, variances = values.moments
    if counted is not None:
        variances = np.where(counted, variances, 0)
        weak = f"{(~counted).sum():,} genes"
        why = f"with under {min_count:g} counts in most samples"
        table.notes.append(Step(f"{weak} left out, {why}", f"The {weak} {why} were left out."))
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
        scores, shares = standard.components(values, chosen, scale, computed, workers)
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
    X: Any, values: standard.Transformed, variances: Floats, table: Table, recipe: dict[str, Any]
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
        values = standard.Transformed(X, unit=1 / math.log(declared_base(table) or math.e))
    return standard.most_dispersed(values, wanted), "of highest dispersion"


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


def _loadings(X: standard.Transformed, genes: Ints, scores: Floats, workers: Workers) -> Floats:
    """From the scores, which are centred and uncorrelated, and so whichever solver made them."""
    scores = scores - scores.mean(axis=0)
    products = sum(workers.map(lambda rows: X.block(rows, genes).T @ scores[rows], X.spans))
    squares = (scores**2).sum(axis=0)
    return products / np.where(squares > 1e-12 * squares.max(), squares, np.inf)


def _well_counted(X: Any, least: float, normalise: bool) -> Flags:
    """The genes that have so many counts in half of the samples."""
    blocks = standard.Transformed(X, normalise)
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
    return standard.Transformed(X, normalise=True, log=True).whole()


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
