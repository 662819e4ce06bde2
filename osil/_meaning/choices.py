"""What is done to cells, to bulk samples and to any table, unless the user has said."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from osil._base.errors import InputError
from osil._meaning.genes import FEW_READS, few_reads_only_blur, symbol_column
from osil._meaning.kinds import Strength, of_cells
from osil._meaning.patterns import looks_like_counts
from osil._meaning.plan import Plan
from osil._read.annotations import read_coordinates
from osil._read.formats.annotated import Contents
from osil._read.table import Table, count_gaps
from osil._read.vocabulary import coordinates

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
        codes = ", ".join(f"{code:g}" for code in table.missing)
        plan.set("missing", table.missing, f"A gap is marked by {codes}.")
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
