"""Tables of genes: where the counts and the symbols are, and which recipe suits them."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._core.errors import InputError
from osil._core.types import Floats
from osil._infer.claims import Strength, of_cells
from osil._infer.missing_codes import shown
from osil._infer.patterns import GENE_ID, are_counts, looks_like_counts, mostly
from osil._infer.plan import Plan
from osil._infer.samples import read_samples
from osil._read.annotations import read_coordinates
from osil._read.formats.anndata import Contents
from osil._read.options import Options
from osil._read.recognise import contents_of
from osil._read.table import Axis, Table, as_text, count_gaps
from osil._read.text.numbers import is_missing
from osil._read.vocabulary import coordinates

# --- Tables of genes: which part of a file has the counts, the symbols, and genes of few reads.


COUNTS = "layers/counts"
_PARTS = (COUNTS, "X", "layers/raw_counts", "layers/raw", "raw", "layers/unlogged")  # best first
_SYMBOLS = re.compile(
    r"(external_)?gene[ ._]?(short_)?(names?|symbols?)|(hugo_|hgnc_|mgi_)?symbols?|feature_name"
    r"|genes?|pg\.genes",
    re.IGNORECASE,
)
FEW_READS = 10  # in half of the samples; a gene with fewer is mostly counting noise
_LOOKED_AT = 300  # samples, to judge the genes of few reads
_NOISE_SHARE = 0.1  # of the variance; less hides nothing
_ABOVE_SHUFFLED = 1.15  # the first component of mere noise is within a few percent of that


class Unlogged(NamedTuple):
    table: Table
    are_counts: bool  # or else TPM or the like


def as_unlogged(table: Table) -> Unlogged | None:
    if count_gaps(table) or not looks_like_counts(table.values):
        return None
    return Unlogged(table, are_counts(table.values, table.part == COUNTS))


def best_unlogged(source: Path, reading: Options, parts: Collection[str]) -> Unlogged | None:
    """Of those parts of an AnnData, the one with counts, or else one that is not logged."""
    first = None
    for unlogged in filter(None, map(as_unlogged, _read_parts(source, reading, parts))):
        if unlogged.are_counts:
            return unlogged
        first = first or unlogged
    return first


def counts_in(source: Path, reading: Options) -> Table | None:
    """The same, of all its parts."""
    best = best_unlogged(source, reading, contents_of(source, _for_part(reading)).parts)
    return best.table if best else None


def genes_beside(source: Path, reading: Options) -> Table | None:
    """The expression beside a file's own components. Where X is scaled, `raw` is not."""
    parts, table = contents_of(source, _for_part(reading)).parts, None
    for table in _read_parts(source, reading, {"X", "raw"} & {*parts}):
        if table.values.min() >= 0:
            break
    return table


def _read_parts(source: Path, reading: Options, parts: Collection[str]) -> Iterator[Table]:
    for part in (part for part in _PARTS if part in parts):
        with suppress(InputError):  # the clusters do not depend on it
            table = read_samples(source, _for_part(reading, part))
            if not count_gaps(table):
                yield table


def _for_part(reading: Options, part: str | None = None) -> Options:
    """The same samples of the same files. The study's roles are those of another part."""
    same = ("ignore", "more_paths", "samples", "max_samples", "max_unpacked_gib", "cache")
    return Options("expression", part, guesses=True, **{key: getattr(reading, key) for key in same})


def symbol_column(genes: Axis) -> str | None:
    """The column that holds symbols, if the genes' names are something else."""
    for key, column in genes.info.items():
        cells = [*map(as_text, column)]
        described = key == "Description" and mostly(genes.names, GENE_ID)  # as in GTEx's GCT files
        if (_SYMBOLS.fullmatch(str(key)) or described) and cells != genes.names:
            filled = [cell for cell in cells if not is_missing(cell)]
            if mostly(filled, re.compile(r"\S*[^\d\s]\S*")) and not mostly(filled, GENE_ID):
                return str(key)
    return None


def mean_count(X: Any) -> float:
    """Of the genes that were seen. Below it, the logarithm would magnify counting noise."""
    totals, seen = np.ravel(X.sum(axis=1)), np.count_nonzero(np.ravel(X.sum(axis=0)))
    return max(float(f"{np.median(totals) / max(seen, 1):.2g}"), 1.0)


def few_reads_only_blur(X: Any) -> bool:
    """Whether the genes of few reads vary much, but at random, while the others vary together.

    They may instead be all that marks a small group, and must then stay.
    """
    X = X[:: X.shape[0] // _LOOKED_AT + 1]
    X = np.asarray(X.toarray() if sparse.issparse(X) else X, float)
    X = X[X.sum(axis=1) > 0]
    if len(X) < 4:
        return False
    totals = X.sum(axis=1, keepdims=True)
    normalised = X / (totals / np.median(totals))
    well_counted = 2 * (normalised >= FEW_READS).sum(axis=0) >= len(X)
    logged = np.log1p(normalised / mean_count(X))
    logged -= logged.mean(axis=0)
    few, many = logged[:, ~well_counted], logged[:, well_counted]
    if (few**2).sum() <= _NOISE_SHARE * (logged**2).sum() or well_counted.sum() < len(X):
        return False
    return _beside_shuffled(few) < _ABOVE_SHUFFLED < _beside_shuffled(many)


def _beside_shuffled(centred: Floats) -> float:
    """The first component's variance, over what it is when each gene is shuffled on its own."""

    def first(values: Floats) -> float:
        values = values / np.linalg.norm(values, axis=1, keepdims=True).clip(1e-12)  # for depth
        return float(np.linalg.eigvalsh(values @ values.T)[-1])

    return first(centred) / max(first(np.random.default_rng(0).permuted(centred, axis=0)), 1)


# --- What is done to cells, to bulk samples and to any table, unless the user has said.


LON_LAT = {"columns": ["lon", "lat"]}
_MANY_FEATURES = 10  # two components show little of more
_FEWEST_FOR_UMAP = 30  # samples: twice its neighbourhood
_MANY_LIBRARIES = 50  # deeply read cells pass for bulk samples
_GENES, _PAPERS_GENES = 2000, 500  # the most variable, which a recipe keeps
_FOR_GENES = {"recipe", "normalise", "log", "min_count", "genes", "scale"}  # under `expression`
_INTEGRATED = re.compile("obsm/.*(harmony|scvi|scanvi|scanorama|integrated).*", re.IGNORECASE)
_PLAIN = re.compile("X|X_pca")


def _asks_for_genes(plan: Plan) -> bool:
    return bool(_FOR_GENES & set(plan.keys.get("expression", ())))


def embedding_to_cluster(plan: Plan, contents: Contents) -> tuple[str, str] | None:
    """The `obsm` key to cluster whatever X holds, and why."""
    keys = [part.removeprefix("obsm/") for part in contents.parts if part.startswith("obsm/")]
    wanted = plan.keys.get("select")
    if wanted:
        name = wanted.removeprefix(".").removeprefix("obsm/")
        is_layer = f"layers/{wanted}" in contents.parts
        return (name, "as asked") if name in keys and not is_layer else None
    used = str(contents.neighbours.get("use_rep"))
    from_genes = "batch" in plan.keys or _asks_for_genes(plan)
    if used in keys and not _PLAIN.fullmatch(used) and not from_genes:
        return used, "from which its neighbours were made; `--select X` starts from the genes"
    return ("X_pca", "as it has no X") if "X_pca" in keys and "X" not in contents.parts else None


def for_embedding(
    plan: Plan, key: str, reason: str, contents: Contents, genes: Table | None
) -> None:
    recipe: dict[str, Any] = {"obsm": key, "components": "auto"}
    if contents.neighbours.get("use_rep") == key and (contents.neighbours.get("n_pcs") or 0) > 1:
        recipe["components"] = int(contents.neighbours["n_pcs"])
    plan.keys.pop("select", None)  # `obsm` takes its place
    if _asks_for_genes(plan):
        plan.findings.append("--recipe is for counts, and does not apply.")
    _for_cells(plan)
    plan.extend("expression", recipe, f"Its own components ({key}) are clustered, {reason}.")
    if genes:
        _symbols(plan, genes)


def for_expression(plan: Plan, table: Table, contents: Contents) -> None:
    counted = looks_like_counts(table.values)
    for part in filter(_INTEGRATED.fullmatch, contents.parts):
        plan.findings.append(f"To cluster its integrated embedding instead, give --select {part}.")
    from_genes = counted or "select" in plan.keys or _asks_for_genes(plan)
    if "obsm/X_pca" in contents.parts and not from_genes:
        for_embedding(plan, "X_pca", "as its X is not counts", contents, table)
        return
    cells = _are_cells(plan, table, counted)
    if cells:
        _for_cells(plan)
    _recipe(plan, table, cells, counted)
    if "clusters" in plan.keys:
        reason = "The given clusters are judged as they are."
        plan.set("quality_control", False, reason, shown=False)
    elif {"osil_counts", "osil_mito_percent"} & {*table.rows.info}:
        plan.set("quality_control", False, "These cells have passed it before.", shown=False)
    elif counted and cells and not count_gaps(table):
        reason = "Empty droplets and dying cells are dropped, and listed in dropped.tsv."
        plan.set("quality_control", True, reason)
    _symbols(plan, table)


def _are_cells(plan: Plan, table: Table, counted: bool) -> bool:
    asked = plan.keys.get("expression", {}).get("recipe")
    if asked in ("cells", "bulk"):
        return asked == "cells"
    sign = of_cells(table)
    if not asked and sign and sign.strength is Strength.WEAK:
        plan.doubt(f"single cells, as {sign.evidence}", "they are bulk samples", "--recipe bulk")
    elif not asked and not sign and counted and table.values.shape[0] >= _MANY_LIBRARIES:
        plan.doubt("bulk samples", "they are single cells", "--recipe cells")
    return bool(sign)


def _recipe(plan: Plan, table: Table, cells: bool, counted: bool) -> None:
    given = plan.keys.get("expression", {})
    name = given.get("recipe", "cells" if cells else "bulk")
    genes = _PAPERS_GENES if name == "paper" else _GENES
    recipe = {"recipe": name, "normalise": counted, "log": counted, "genes": genes}
    recipe |= {"scale": False, "components": "auto"}
    is_users = bool({"normalise", "log"} & set(given)) or name not in ("cells", "bulk")
    if is_users:
        reason = f"The rest is as in the recipe '{name}'."
    elif counted:
        reason = f"Counts get the recipe for {'single cells' if cells else 'bulk samples'}."
    else:
        reason = "These are not counts, so are neither normalised nor logged."
    may_filter = name == "bulk" and counted and "min_count" not in given and not count_gaps(table)
    if may_filter and few_reads_only_blur(table.values):
        recipe["min_count"] = FEW_READS
        reason += " Genes of few reads hold only noise here, so they are left out."
    plan.extend("expression", recipe, reason, shown=not is_users or "min_count" in recipe)


def _for_cells(plan: Plan) -> None:
    plan.set("unit", "cells", "What the page calls the samples.", shown=False)
    if "batch" in plan.keys:
        reason = "Subtypes that overlap may be what Harmony has left of the batches."
        plan.set("subtypes", False, reason, shown=False)
    plan.set("subtypes", True, "The answer goes on into subtypes that overlap.", shown=False)


def _symbols(plan: Plan, table: Table) -> None:
    column = symbol_column(table.columns)
    if column:
        plan.set("symbols", column, f"Genes are shown by the symbols in '{column}'.")


def for_table(plan: Plan, table: Table) -> None:
    """What the reader decided, so that it can be seen and changed."""
    if table.long:
        value, sample = table.long["value"], table.long["sample"]
        if plan.keys.get("long") is True:
            del plan.keys["long"]
        plan.extend("long", table.long, f"It is a long table, with '{value}' for each '{sample}'.")
    if table.missing:
        plan.set("missing", table.missing, f"A gap is marked by {shown(table.missing)}.")
    if table.blank_is_zero:
        plan.set("blanks", "zero", "Empty cells are read as 0, as no count is 0.")
    columns = coordinates(table.rows.info)
    spec: dict[str, Any] | None = {"columns": columns} if columns else table.places
    if spec and not table.of_cells:
        with suppress(InputError):  # a map is no reason to stop
            read_coordinates(replace(table, notes=[]), Path(), LON_LAT | spec)
            plan.set("coordinates", LON_LAT | spec, "The file's coordinates give a map.")


def for_picture(plan: Plan, table: Table) -> None:
    (n, width), kind = table.values.shape, plan.keys["kind"]
    wide = kind == "expression" or (kind != "distances" and width > _MANY_FEATURES)
    reason = "How the samples are drawn, umap or linear. No cluster depends on it."
    umap = (wide and n >= _FEWEST_FOR_UMAP) or table.umap is not None
    plan.set("embedding", "umap" if umap else "linear", reason, shown=False)
