"""From a table of any kind to points under a metric. `prepare` takes the steps in their order."""

import math
import shlex
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._autosil.genes import Expression
from osil._core.distances.metrics import Metric
from osil._core.distances.space import Space
from osil._core.errors import InputError, blaming
from osil._core.machine import Workers, serial_blas
from osil._core.tables import natural_order
from osil._core.types import Flags, Floats, Ints
from osil._infer.genes import COUNTS, Unlogged, as_unlogged, best_unlogged, genes_beside
from osil._infer.infer import infer
from osil._infer.patterns import looks_like_counts, share_a_stem
from osil._infer.plan import Plan
from osil._infer.samples import read_samples, reading_options
from osil._infer.subjects import by_subject
from osil._infer.weights import listed_weights
from osil._prepare.annotations import harmonised, names_and_ids, of_receptors
from osil._prepare.expression import Projection, for_markers, log_base, principal_components
from osil._prepare.measurements import as_points, checked_space, distance_shares
from osil._prepare.screening import Screened, controlled, filled, with_enough
from osil._prepare.series import as_series, warn_if_daily
from osil._read.annotations import read_coordinates, read_labels
from osil._read.decisions import Role, Step, listed, some_of
from osil._read.options import Options, ReadCache
from osil._read.schema import heeding_ignore, meeting, only, only_where
from osil._read.table import Table, column_keys, count_gaps
from osil._study.custom_code import resolved_metric

# --- The counts of a file of genes, which are handed back and summed.


HAS_COUNTS = "osil_has_counts"


def unlogged_layer(genes: Table, kept: Flags, source: Path, reading: Options) -> dict[str, Any]:
    """The file's counts; or if it has none, its TPM or the like. Call it before a recipe."""
    clustered = as_unlogged(genes)
    if clustered and clustered.are_counts and (genes.part != "X" or COUNTS not in genes.parts):
        return {"counts": _compact(genes)}
    other = best_unlogged(source, reading, [part for part in genes.parts if part != genes.part])
    if other and (other.are_counts or not clustered):
        values = _for_genes(other.table, genes, kept)
        if values is not None:
            return {_layer_name(other): values}
    return {_layer_name(clustered): _compact(genes)} if clustered else {}


def _layer_name(unlogged: Unlogged) -> str:
    return "counts" if unlogged.are_counts else "unlogged"


def _for_genes(other: Table, genes: Table, kept: Flags) -> sparse.csr_matrix | None:
    """The values of another part, for these samples and genes."""
    ours, theirs = column_keys([genes.columns, other.columns])
    columns, values = theirs.get_indexer(ours), sparse.csr_matrix(other.values)
    if values.shape[0] != len(kept) or (columns < 0).all():
        return None
    values = values if kept.all() else values[kept]
    if (columns < 0).any():  # as when only the variable genes were kept, and `raw` has them all
        genes.columns.info[HAS_COUNTS] = pd.Series(columns >= 0)
        values.resize(values.shape[0], values.shape[1] + 1)  # an empty column, for -1
        warnings.warn(
            f"{other.part} has only {(columns >= 0).sum():,} of the {len(columns):,} genes. The "
            f"others are 0 in the counts that are handed back, and false in var['{HAS_COUNTS}'].",
            stacklevel=2,
        )
    return _compact(replace(genes, values=values if ours.equals(theirs) else values[:, columns]))


def _compact(table: Table) -> sparse.csr_matrix:
    """A recipe overwrites only the values, so only they are copied, into the smallest type."""
    X = sparse.csr_matrix(table.values)
    X.sum_duplicates()
    if sparse.issparse(table.values):
        table.values = X
    small = X.data.astype(np.min_scalar_type(int(min(X.data.max(initial=0), 2**31))))
    values = small if np.array_equal(small, X.data) else X.data.copy()
    return sparse.csr_matrix((values, X.indices, X.indptr), X.shape)


# --- The rows that the metric measures, and any genes that will describe the clusters.


Settings = dict[str, Any]


@dataclass(frozen=True)
class Genes:
    logged: sparse.csr_matrix
    names: list[str] | None
    ids: list[str] | None
    annotations: dict[str, Any]
    layers: dict[str, sparse.csr_matrix]  # the counts, or other values that are not logged
    # The rest is known only if osil made the components.
    count: int | None = None
    variance_shares: Floats | None = None
    log_base: float = math.e
    counts_a_unit: float | None = None
    depths: Floats | None = None
    projection: Projection | None = None

    @property
    def expression(self) -> Expression:
        names = self.names or [""] * self.logged.shape[1]
        return Expression.of(self.logged, of_receptors(names))


class Representation(NamedTuple):
    points: Floats | None  # None if the file gave only distances
    metric_name: str
    metric: Metric
    space: Space
    genes: Genes | None
    uncorrected: Floats | None = None  # the points before Harmony


def represent(
    table: Table, kept: Flags, source: Path, study: Settings, reading: Options, workers: Workers
) -> Representation:
    """`kept` says which of the file's samples the table has."""
    name, genes, uncorrected = study["metric"], None, None
    if study["kind"] == "distances":
        return Representation(None, name, name, Space(table.values, "precomputed"), None)
    if "obsm" in study.get("expression", ()):
        points, genes = _own_components(table, kept, source, study, reading)
    elif "expression" in study:
        layers = unlogged_layer(table, kept, source, reading)
        points, genes = _components_of_genes(table, layers, study, workers)
    else:
        points, name = as_points(table, study)
    batch = study.get("batch")
    if batch:
        uncorrected, points = points, harmonised(points, table.rows.info, batch, table.notes)
    points = np.ascontiguousarray(points, dtype=np.float64)
    metric = resolved_metric(name, study.get("custom_metric"))
    space = checked_space(points, metric, table)
    return Representation(points, name, metric, space, genes, uncorrected)


def _genes(logged: Any, layers: dict[str, Any], table: Table, study: Settings) -> Genes:
    names, ids = names_and_ids(table, study.get("symbols"))
    return Genes(
        sparse.csr_matrix(logged, dtype=np.float32), names, ids, table.columns.info, layers
    )


def _genes_as_given(
    values: Any, layers: dict[str, Any], table: Table, study: Settings, notes: list[str]
) -> Genes:
    """Counts are logged here. Logged values keep the file's base."""
    base = math.e
    if not looks_like_counts(values):
        base = log_base(values, table, study["expression"], notes)
    return replace(_genes(for_markers(values), layers, table, study), log_base=base)


def _own_components(
    table: Table, kept: Flags, source: Path, study: Settings, reading: Options
) -> tuple[Floats, Genes | None]:
    recipe, width = study["expression"], table.values.shape[1]
    count = width if recipe["components"] == "auto" else recipe["components"]
    if count > width:
        raise InputError(f"{recipe['obsm']} has {width} columns, not {count}.")
    table.values = table.values[:, :count]
    said = f"Its first {count} columns were clustered as they are."
    table.notes.append(Step(f"its first {count} columns", said))
    expression = genes_beside(source, reading)
    if expression is None or expression.values.shape[0] != len(kept):
        return table.values, None
    expression = expression.without(0, np.flatnonzero(~kept))
    layers = unlogged_layer(expression, kept, source, reading)
    return table.values, _genes_as_given(expression.values, layers, expression, study, table.notes)


def _components_of_genes(
    table: Table, layers: dict[str, Any], study: Settings, workers: Workers
) -> tuple[Floats, Genes]:
    recipe = study["expression"]
    if count_gaps(table):
        counted = looks_like_counts(table.values)
        logged = filled(np.log1p(table.values) if counted else table.values, table.notes, True)
        table.values = np.expm1(logged) if counted else logged
        if counted:
            table.notes.append(Step("on the log scale", "That was done on log(x + 1)."))
    pca = principal_components(table, recipe, workers, study.get("symbols"))
    if recipe["log"]:
        genes = _genes(pca.expression, layers, table, study)
    else:
        genes = _genes_as_given(pca.expression, layers, table, study, table.notes)
    genes = replace(genes, count=pca.genes, variance_shares=pca.shares, projection=pca.projection)
    if recipe["log"] and recipe["recipe"] == "paper":
        per_million = None if pca.depths is None else float(np.median(pca.depths)) / 1e6
        genes = replace(genes, log_base=2, counts_a_unit=per_million)
    elif recipe["log"] and pca.depths is not None:
        genes = replace(genes, counts_a_unit=pca.unit, depths=pca.depths)
    return pca.scores, genes


# --- General checks of a reading, which show a misreading whatever its cause.


_NEARLY_ALL, _FEW = 0.9, 1 / 4  # of the distance, and of the columns
_SHALLOW = 0.1  # of the usual sample's total
_FEWEST_LEVELLED = 10  # columns, among which a row's mean may be a baseline
_BY_LEVEL, _RISING = 2 / 3, 0.9  # of the variance that it then carries; of the columns, with it


def sample_tallies(table: Table, study: Mapping[str, Any]) -> dict[str, Floats]:
    """Each sample's share of gaps, and its total if that is an effort. Warns of thin samples."""
    values, tallies = table.values, {}
    if count_gaps(table) and study["kind"] != "distances":
        tallies["gaps"] = np.isnan(values).mean(axis=1)
    is_bulk = study.get("expression", {}).get("recipe") == "bulk"
    of_taxa = study.get("transform") == "hellinger" or study["metric"] == "braycurtis"
    if (is_bulk or of_taxa) and looks_like_counts(values):
        totals = np.nansum(values, axis=1) if tallies else np.ravel(values.sum(axis=1))
        _warn_of_shallow(table, totals)
        if not is_bulk:  # the recipe has its own depths
            tallies["totals"] = totals.astype(float)
    return tallies


def _levels(table: Table, points: Floats | None, study: Mapping[str, Any]) -> dict[str, Floats]:
    """Each sample's mean, if the columns are of one kind and mostly rise and fall together."""
    of_one_kind = study.get("scale") is False or share_a_stem(table.columns.names or [])
    is_plain = "scale" in study and len(table.measured) == table.values.shape[1]
    if points is None or not (of_one_kind and is_plain and points.shape[1] >= _FEWEST_LEVELLED):
        return {}
    some = points[:: len(points) // 5000 + 1]
    some = some - some.mean(axis=0)
    level = some.mean(axis=1)
    slopes = level @ some / (level @ level or 1)
    carries = (slopes @ slopes) * (level @ level) > _BY_LEVEL * (some**2).sum()
    return {"levels": points.mean(axis=1)} if carries and (slopes > 0).mean() > _RISING else {}


def _warn_of_shallow(table: Table, totals: Floats) -> None:
    usual = np.median(totals)
    thin = np.flatnonzero(totals < _SHALLOW * usual)
    if len(thin) and table.rows.names:
        names = [table.rows.names[i] for i in thin]
        options = " ".join(f"--ignore {shlex.quote(name)}" for name in names[:5])
        warnings.warn(
            f"{len(thin):,} shallow sample(s) have under a tenth of the usual total of "
            f"{usual:,.0f}: {listed(names)}. With so few counts, they lie far from the others by "
            f"chance. To leave them out, give {options}{' and so on' if names[5:] else ''}.",
            stacklevel=2,
        )


def check_columns(table: Table, shares: Floats | None, study: Mapping[str, Any]) -> None:
    if study["kind"] not in ("features", "presence") or not table.has_units:
        return
    unused = [x.label for x in table.decisions if x.role is Role.CATEGORY and not x.is_data]
    width = table.values.shape[1]
    if len(unused) > width:
        warnings.warn(
            f"More was left out than was used: {len(unused):,} columns of categories "
            f"({some_of(unused, 5)}) against {width:,}. To use them too, give "
            "--role COLUMN=category.",
            stacklevel=2,
        )
    # A study has no key `scale` if its metric is not swayed by units.
    if shares is None or ("scale" not in study and not listed_weights(study)):
        return
    order = np.argsort(-shares, kind="stable")
    count = int(np.searchsorted(shares[order].cumsum(), _NEARLY_ALL)) + 1
    if count <= min(_FEW * width, 5):
        names = some_of([*map(table.columns.describe, order[:count].tolist())], count)
        rescale = not study.get("scale") and study.get("transform") != "hellinger"
        remedy = "--scale or --weight COLUMN=NUMBER" if rescale else "--weight COLUMN=NUMBER"
        warnings.warn(
            f"Of {width:,} columns, {names} carr{'y' if count > 1 else 'ies'} "
            f"{np.floor(100 * shares[order[:count]].sum()):.0f}% of the distance, so the others "
            f"hardly count. To change that, give {remedy}.",
            stacklevel=2,
        )


# --- From a table of any kind to points under a metric, for `osil cluster` and the workflow alike.


@dataclass(frozen=True)
class Samples:
    obs: pd.DataFrame  # sample, and any label, cluster, lon and lat, for all in the file
    screened: Screened  # which of them are kept, and their table
    representation: Representation
    has_names: bool  # or else they go by their row numbers
    tallies: dict[str, Floats]  # each kept sample's total, gaps and mean, which clusters may follow
    shares: Floats | None  # of the distance, for each of the table's columns
    of_rows: Ints | None  # under `by`, the sample of each of the file's rows; or -1


def prepare(
    table: Table, source: Path, study: Settings, reading: Options, workers: Workers
) -> Samples:
    """Take the steps that the study's keys ask for. `reading` is how the table was read."""
    study, of_rows = heeding_ignore(study), None
    if study.get("by"):
        with blaming(source):
            table, of_rows = by_subject(table, study)
        study.pop("where", None)
    obs = _annotations(study, table, source)
    has_names = table.rows.names is not None
    with blaming(source):
        _check_expectations(study.get("expect", {}), obs)
        kept = _asked_for(study, table, obs)
        table = only(table, kept, study["kind"] == "distances")
        table = as_series(table, study)
        if study["metric"] == "fmadogram" and "maxima" not in study:
            warn_if_daily(table)
        screened = _screened(study, table, workers)
        kept[kept.copy()] = screened.kept
        screened = screened._replace(kept=kept)
        if "cluster" in obs:
            _check_clusters(obs[kept])
        tallies = sample_tallies(screened.table, study)
        representation = represent(screened.table, kept, source, study, reading, workers)
        table = screened.table
        tallies |= _levels(table, representation.points, study)
        shares = distance_shares(table, representation.points, study)
        check_columns(table, shares, study)
    return Samples(obs, screened, representation, has_names, tallies, shares, of_rows)


def _asked_for(study: Settings, table: Table, obs: pd.DataFrame) -> Flags:
    conditions = study.get("where", ())
    kept = meeting(table, conditions)
    if conditions:
        table.notes.append(only_where(kept, conditions))
    if "cluster" not in obs:
        return kept
    lacking = kept & obs["cluster"].isna().to_numpy()
    if lacking.any():
        names = listed(obs["sample"][lacking])
        note = f"{lacking.sum():,} left out ({names}): in none of the given clusters"
        said = f"Samples in none of the given clusters ({lacking.sum():,}) were left out."
        table.notes.append(Step(note, said))
        kept &= ~lacking
    return kept


def _check_clusters(obs: pd.DataFrame) -> None:
    k = obs["cluster"].nunique()
    if not 2 <= k <= max(len(obs) / 2, 2):
        raise InputError(
            f"`clusters` has {k:,} different value(s) among {len(obs):,} samples. It needs two or "
            "more, each of several samples."
        )


def _screened(study: Settings, table: Table, workers: Workers) -> Screened:
    if study.get("quality_control"):
        return controlled(table, study, workers)
    return with_enough(table, study["metric"])


def _annotations(study: Settings, table: Table, source: Path) -> pd.DataFrame:
    names = table.row_names
    obs = pd.DataFrame({"sample": names})
    if "labels" in study:
        labels = read_labels(table, source, study["labels"])
        obs["label"] = pd.Categorical(labels, [x for x in dict.fromkeys(labels) if x is not None])
    if "clusters" in study:
        labels = read_labels(replace(table, notes=[]), source, study["clusters"])
        obs["cluster"] = pd.Categorical(labels, sorted(filter(None, {*labels}), key=natural_order))
    if study.get("coordinates"):
        obs[["lon", "lat"]] = read_coordinates(table, source, study["coordinates"])
    return obs


def _check_expectations(expected: Settings, obs: pd.DataFrame) -> None:
    actual = {"samples": len(obs), "labels": dict(Counter(obs.get("label", ())))}
    for key, value in expected.items():
        if actual[key] != value:
            raise InputError(f"the study expects {key} {value}, but the file has {actual[key]}.")


# --- Read, infer and prepare with no study file: `osil cluster`, `inspect`, `cluster_anndata`.


_LIMITS = {"samples": Options.max_samples, "unpacked_gib": Options.max_unpacked_gib}


@contextmanager
def inferred_table(study: dict[str, Any], source: Path) -> Iterator[tuple[Plan, Table, Options]]:
    """The complete study, its table, and how that was read. Prepare it inside the block."""
    with serial_blas(), ReadCache() as cache:
        plan = infer(study, source, _LIMITS, cache)
        reading = reading_options(plan.keys, _LIMITS, cache.hand_over())
        yield plan, read_samples(source, reading), reading


def inferred_samples(study: dict[str, Any], source: Path, threads: int) -> tuple[Plan, Samples]:
    with inferred_table(study, source) as (plan, table, reading), Workers(threads) as workers:
        return plan, prepare(table, source, plan.keys, reading, workers)
