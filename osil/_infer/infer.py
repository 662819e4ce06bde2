"""Complete a study: a key that the user gives wins, and an absent one is inferred from the file."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from osil._core.distances.metrics import BINARY_METRICS, DEFAULT_METRICS
from osil._core.errors import InputError, blaming
from osil._infer import genes
from osil._infer.genes import counts_in, genes_beside
from osil._infer.kinds import read_and_choose
from osil._infer.plan import Plan
from osil._infer.samples import read_samples, reading_options
from osil._infer.subjects import by_subject, choose_by
from osil._infer.treatment import treat
from osil._infer.weights import listed_weights
from osil._read.annotations import read_labels
from osil._read.decisions import find, matches
from osil._read.formats.anndata import Contents
from osil._read.options import Options, ReadCache
from osil._read.recognise import contents_of
from osil._read.schema import heeding_ignore, meeting, number_column
from osil._read.table import Table

_KIND_OF_METRIC = {"precomputed": "distances", "fmadogram": "series"}
_KIND_OF_METRIC |= dict.fromkeys(BINARY_METRICS, "presence")
# The keys that apply to one kind only, and what a message calls each.
_ONLY_FOR = {
    "features": {
        "scale": "--scale",
        "transform": "--transform",
        "weights": "--weight",
        "rank": "--rank",
        "by": "--by",
        "wild": "--wild",
    },
    "expression": {
        "expression": "--recipe",
        "batch": "--batch",
        "quality_control": "Quality control",
        "symbols": "A column of symbols",
    },
    "series": {"maxima": "--maxima", "months": "--months", "years": "--years"},
}


def infer(study: dict[str, Any], source: Path, limits: dict[str, Any], cache: ReadCache) -> Plan:
    """The plan's keys are the complete study. Inferring again from them adds nothing.

    `study` has `labels` and `clusters` as dicts, `where` as a list, and any files after `source`
    in `more_paths`. Its other keys, such as `name`, are passed on.
    """
    plan = Plan({**study})
    _before_reading(plan, source)
    options = replace(reading_options(plan.keys, limits, cache), guesses=True)
    with warnings.catch_warnings(action="ignore"):  # preparing repeats those that apply
        table = _from_the_file(plan, source, options)
        _check_names(plan, table, source, options)
    kind = plan.keys["kind"]
    plan.set("metric", DEFAULT_METRICS[kind], f"The usual distance for {kind}.", shown=False)
    genes.for_picture(plan, table)
    if plan.close_calls:
        reason = "The page repeats these. Give the option that settles one."
        plan.set("close_calls", plan.close_calls, reason, shown=False)
    return plan


def _before_reading(plan: Plan, source: Path) -> None:
    """What the keys alone imply."""
    keys = plan.keys
    for key in (key for key in _ONLY_FOR["series"] if key in keys):
        plan.set("kind", "series", f"It is taken as series over time, as {key} are asked for.")
    if keys.get("metric") in _KIND_OF_METRIC:
        kind = _KIND_OF_METRIC[keys["metric"]]
        plan.set("kind", kind, f"It is taken as {kind}, as the metric implies.")
    if "obsm" in keys.get("expression", ()):
        plan.set("kind", "expression", "It holds cells.", shown=False)
    if isinstance(keys.get("coordinates"), dict):
        plan.extend("coordinates", genes.LON_LAT, "The columns' usual names.", shown=False)
    if keys.get("metric") == "gower" and listed_weights(keys):
        raise InputError("Gower's distance has no weights. Leave out --metric, to use both.")
    if "kind" in keys:
        _check_kind(plan, source)


def _from_the_file(plan: Plan, source: Path, options: Options) -> Table:
    keys, is_one_file = plan.keys, not options.more_paths
    contents = contents_of(source, options) if is_one_file else Contents()
    may_be_cells = bool(contents.parts) and keys.get("kind", "expression") == "expression"
    if may_be_cells and "where" in keys and not options.select:
        counts = counts_in(source, options)
        if counts and counts.part != "X":
            plan.set("select", counts.part, f"The subset is prepared anew, from {counts.part}.")
            options = replace(options, select=counts.part)
        if "X" in contents.parts or options.select:
            contents = Contents()  # its embeddings are of the whole
    embedding = None
    if "obsm" in keys.get("expression", ()):
        embedding = keys["expression"]["obsm"], "as asked"
    elif may_be_cells and not keys.get("scale") and keys.get("transform", "none") == "none":
        embedding = genes.embedding_to_cluster(plan, contents)
    if embedding:
        components = replace(options, kind="features", select=f"obsm/{embedding[0]}")
        table = read_samples(source, components)
        plan.set("kind", "expression", "It holds cells.")
        genes.for_embedding(plan, *embedding, contents, genes_beside(source, options))
        _check_kind(plan, source)
        return table
    table = read_and_choose(source, plan, options)
    if table.origin and is_one_file:
        plan.findings.insert(1, f"Its samples are pooled; '{table.origin}' tells them apart.")
    genes.for_table(plan, table)
    if keys["kind"] == "expression":
        genes.for_expression(plan, table, contents)
    _check_kind(plan, source)
    if keys["kind"] != "features":
        return table
    with blaming(source):
        if (
            "by" not in keys
            and options.guesses_roles
            and table.found_in == "rows"
            and not table.long
        ):
            choose_by(plan, table)
        treat(plan, by_subject(table, heeding_ignore(keys))[0] if keys.get("by") else table)
    return table


def _check_kind(plan: Plan, source: Path) -> None:
    keys, kind, metric = plan.keys, plan.keys["kind"], plan.keys.get("metric")
    holds = f"{source} holds {kind}." + ("" if "kind" in plan.given else " See --kind.")
    asked = plan.given | {"weights": listed_weights(plan.given)}
    for needed, called in _ONLY_FOR.items():
        for key in called:
            if kind != needed and asked.get(key) and asked[key] not in ("none", "all"):
                what = "measurements" if needed == "features" else needed
                raise InputError(f"{called[key]} applies to {what} (the key '{key}'), and {holds}")
    if metric == "gower" and kind != "features":
        raise InputError(f"Gower's distance applies to measurements, and {holds}")
    if metric and (kind == "distances") != (metric == "precomputed"):
        raise InputError(f"'kind: distances' and 'metric: precomputed' go together, and {holds}")
    if keys.get("quality_control") and "obsm" in keys.get("expression", ()):
        raise InputError("'quality_control' needs the counts, which 'expression.obsm' skips.")


def _check_names(plan: Plan, table: Table, source: Path, options: Options) -> None:
    """That the columns and values which the keys name are there, before the slow steps."""
    with blaming(source):
        study = heeding_ignore(plan.keys)
        meeting(table, study.get("where", ()))
        table = by_subject(table, study)[0] if study.get("by") else table
        for name in study.get("transform_columns", ()):
            if not matches(name, options.named):
                number_column(table, name)
        for name in listed_weights(study):
            # A key that leaves a column out beats its weight.
            if not matches(name, [*options.named, *table.shares]):
                find(name, table.columns.names or (), "column in use called")
    if "clusters" in study:
        read_labels(table, source, study["clusters"])
    if "batch" in study:
        find(study["batch"], table.rows.info)
