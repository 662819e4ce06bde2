"""Read a file until its kind is known, and so plan a study for `osil report`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from scipy import sparse

from osil._base.errors import InputError, blaming
from osil._prepare import choices
from osil._prepare.counts import counts_in
from osil._prepare.expression import genes_beside
from osil._prepare.kinds import are_marks, kind_of
from osil._prepare.measure import check_rescaling
from osil._prepare.plan import Plan
from osil._prepare.selection import meeting
from osil._read.annotations import read_labels
from osil._read.cache import ReadCache
from osil._read.formats.annotated import Contents
from osil._read.lookup import find
from osil._read.options import Options
from osil._read.recognise import contents_of
from osil._read.samples import as_samples, read_if_distances, read_raw
from osil._read.table import Table
from osil._read.times import times_of

_KINDS = {
    "distances": "It gives the distances between {0:,} samples.",
    "presence": "It holds only 0 and 1, so it is taken as presence and absence.",
    "series": "It is taken as series over time, to be compared by the F-madogram.",
    "expression": "It holds the expression of {1:,} genes in {0:,} {2}.",
    "features": "It holds {1:,} measurements of {0:,} samples.",
}


def recognise(paths: list[Path], given: dict[str, Any], cache: ReadCache) -> Plan:
    plan, path = Plan({**given}), paths[0]
    contents = contents_of(path, Options(select=given.get("select"), cache=cache))
    whole = len(paths) == 1 and given.get("kind", "expression") == "expression"
    as_it_is = not given.get("scale") and given.get("transform", "none") == "none"
    if "where" in given and whole and "select" not in given and contents.parts:
        given = given | choices.for_subset(plan, counts_in(path, Options(cache=cache)))
        if "X" in contents.parts or "select" in given:
            contents = Contents()  # its embeddings are of the whole
    if whole and as_it_is and (own := choices.own_embedding(plan, contents)):
        table = _read(paths, given | {"select": f"obsm/{own[0]}", "kind": "features"}, cache)[1]
        plan.set("kind", "expression", "It holds cells.")
        choices.for_embedding(plan, *own, contents, genes_beside(path, Options(cache=cache)))
    else:
        kind, table, samples_in = _read(paths, given, cache)
        unit = "cells" if table.of_cells else "samples"
        plan.set("kind", kind, _KINDS[kind].format(*table.values.shape, unit))
        if samples_in:
            plan.set("samples_in", samples_in, f"Each of its {samples_in} is a sample.")
        if table.origin and len(paths) == 1:
            plan.set("pool", True, f"Its samples are pooled; '{table.origin}' tells them apart.")
        check_rescaling(given, kind, path)
        if table.categories and "metric" not in given:
            plan.set("metric", "gower", "It has only categories, so it gets Gower's distance.")
        choices.for_table(plan, table)
        if kind == "expression":
            choices.for_expression(plan, table, contents if len(paths) == 1 else Contents())
        elif kind == "features":
            choices.for_features(plan, table)
    with blaming(path):
        meeting(table, given.get("where", ()))
    if "clusters" in given:
        read_labels(table, path, _spec(given["clusters"]))
    if "batch" in given:
        if plan.keys["kind"] != "expression":
            raise InputError(
                f"--batch applies to expression, and {path} holds {plan.keys['kind']}. See --kind."
            )
        find(given["batch"], table.rows.info)
    choices.for_picture(plan, table)
    return plan


def _spec(clusters: str | dict[str, str]) -> dict[str, str]:
    return {"column": clusters} if isinstance(clusters, str) else clusters


def _options(paths: list[Path], given: dict[str, Any], cache: ReadCache) -> Options:
    named = [x for key in ("labels", "batch", "clusters") if isinstance(x := given.get(key), str)]
    own = {"pool": True, "more_paths": paths[1:], "with_gaps": True, "annotations": named}
    return Options.of({"roles": {}} | given, cache=cache, **own)


def _read(
    paths: list[Path], given: dict[str, Any], cache: ReadCache
) -> tuple[str, Table, str | None]:
    """The kind, the samples, and where they are if neither the file nor the user has said."""

    def read(raw: Table | None, **keys: Any) -> Table:
        options = _options(paths, given | keys, cache)
        return as_samples(raw or read_raw(paths[0], options), paths[0], options)

    as_given = _options(paths, given, cache)
    if given.get("kind") == "series" and "samples_in" not in given:
        table = read(raw := read_raw(paths[0], as_given), usually_in="rows")
        if table.found_in == "columns" or times_of(table.columns):
            return "series", table, None if raw.samples_in else table.found_in
    if "kind" in given:
        return given["kind"], read(None), None
    try:
        raw = read_raw(paths[0], as_given)
        if raw.kind == "distances" or (raw.kind and "metric" not in given):
            return raw.kind or "", read(raw, kind=raw.kind), None
        if raw.of_cells and raw.has_units and given.get("metric") != "gower":
            table = read(raw, kind="expression")  # a sparse matrix stays sparse
        else:
            table = read(raw, missing=given.get("missing", []))  # the codes depend on the kind
    except InputError as refusal:
        if found := read_if_distances(paths[0], as_given, refusal, or_pairs=True):
            return "distances", found, None
        with suppress(InputError):
            table = read(None, metric="gower")
            if "metric" not in given and len(table.categories) == table.values.shape[1] > 1:
                return "features", table, None
        raise refusal from None
    kind, samples_in = kind_of(table, given)
    if not sparse.issparse(table.values) or kind != "expression":
        table = read(raw, kind=kind, **({"samples_in": samples_in} if samples_in else {}))
    if kind == "features" and table.missing and "metric" not in given and are_marks(table):
        return "presence", table, samples_in  # but for the codes
    return kind, table, samples_in
