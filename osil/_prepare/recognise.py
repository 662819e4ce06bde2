"""Plan a study for a file: the keys that `osil report` writes, and `osil inspect` shows."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from osil._base.errors import InputError, blaming
from osil._distances.metrics import DEFAULT_METRICS
from osil._meaning.choosing import read_and_choose
from osil._meaning.plan import Plan
from osil._meaning.samples import read_samples
from osil._meaning.treatment import treat
from osil._prepare import choices
from osil._prepare.counts import counts_in, genes_beside
from osil._prepare.measure import check_rescaling
from osil._prepare.selection import heeding_ignore, meeting
from osil._read.annotations import read_labels
from osil._read.cache import ReadCache
from osil._read.formats.annotated import Contents
from osil._read.lookup import find
from osil._read.options import Options
from osil._read.recognise import contents_of
from osil._read.table import Table

VERSION = 2  # of the study files that list all that was guessed


_RECIPE = {"normalise": True, "log": True, "genes": 2000, "scale": False, "components": "auto"}
_ONLY_FOR = dict.fromkeys(("expression", "quality_control", "batch", "symbols"), "expression")
_ONLY_FOR |= {"maxima": "series"}


def infer(study: dict[str, Any], source: Path, limits: dict[str, Any], cache: ReadCache) -> Plan:
    """The complete study: the user's keys, and what the file suggests for the others."""
    given = {**study}
    recipe = given.get("expression", {})
    if "obsm" in recipe:
        given["select"] = f"obsm/{recipe['obsm']}"
    if "coordinates" in given:
        given["coordinates"] = {"columns": ["lon", "lat"]} | given["coordinates"]
    plan = recognise([source, *map(Path, study.get("more_paths", ()))], given, cache)
    keys = plan.keys
    keys.setdefault("metric", DEFAULT_METRICS[keys["kind"]])
    if keys["kind"] == "expression":
        keys["expression"] = _RECIPE | keys.get("expression", {}) | recipe
        if recipe.get("recipe") == "paper" and "genes" not in recipe:
            keys["expression"]["genes"] = 500
    for key, kind in _ONLY_FOR.items():
        if keys.get(key) and keys["kind"] != kind:
            raise InputError(f"'{key}' applies only to 'kind: {kind}'.")
    plan.given = study
    return plan


def recognise(paths: list[Path], given: dict[str, Any], cache: ReadCache) -> Plan:
    plan, path = Plan({**given}), paths[0]
    reason = "Nothing is guessed anew: the keys below say how the file is read."
    plan.set("version", VERSION, reason, shown=False)
    contents = contents_of(path, Options(select=given.get("select"), cache=cache))
    whole = len(paths) == 1 and given.get("kind", "expression") == "expression"
    as_it_is = not given.get("scale") and given.get("transform", "none") == "none"
    if "where" in given and whole and "select" not in given and contents.parts:
        given = given | choices.for_subset(plan, counts_in(path, Options(cache=cache)))
        if "X" in contents.parts or "select" in given:
            contents = Contents()  # its embeddings are of the whole
    options_of = partial(_options, paths, given, cache)
    if whole and as_it_is and (own := choices.own_embedding(plan, contents)):
        table = read_samples(path, options_of(select=f"obsm/{own[0]}", kind="features"))
        plan.set("kind", "expression", "It holds cells.")
        choices.for_embedding(plan, *own, contents, genes_beside(path, Options(cache=cache)))
    else:
        table = _from_the_table(paths, plan, contents, options_of)
    _check_wishes(path, plan, table)
    choices.for_picture(plan, table)
    if plan.close_calls:
        reason = "The page repeats these. Delete one when you have checked it."
        plan.set("close_calls", plan.close_calls, reason, shown=False)
    return plan


def _options(paths: list[Path], given: dict[str, Any], cache: ReadCache, **keys: Any) -> Options:
    named = [x for key in ("labels", "batch", "clusters") if isinstance(x := given.get(key), str)]
    for spec in (given.get("labels"), given.get("clusters")):
        if isinstance(spec, dict) and "column" in spec and "path" not in spec:
            named.append(spec["column"])
    own = {"pool": True, "more_paths": paths[1:], "with_gaps": True, "annotations": named}
    study = {"roles": {}, "version": VERSION} | given | keys
    return Options.of(study, cache=cache, is_planning=True, **own)


def _from_the_table(
    paths: list[Path], plan: Plan, contents: Contents, options_of: Callable[..., Options]
) -> Table:
    table = read_and_choose(paths[0], plan, options_of)
    if table.origin and len(paths) == 1:
        plan.set("pool", True, f"Its samples are pooled; '{table.origin}' tells them apart.")
    check_rescaling(plan.given, plan.keys["kind"], paths[0])
    choices.for_table(plan, table)
    if plan.keys["kind"] == "expression":
        choices.for_expression(plan, table, contents if len(paths) == 1 else Contents())
    elif plan.keys["kind"] == "features":
        treat(plan, table)
    return table


def _check_wishes(path: Path, plan: Plan, table: Table) -> None:
    """Before a study is written that could not run."""
    with blaming(path):
        keys = heeding_ignore(plan.keys)
        meeting(table, keys.get("where", ()))
        for name in keys.get("weights", ()):
            find(name, table.columns.names or (), "column in use called")
    if clusters := keys.get("clusters"):
        read_labels(table, path, {"column": clusters} if isinstance(clusters, str) else clusters)
    for key, option in (("batch", "--batch"), ("expression", "--recipe")):
        if key in plan.given and keys["kind"] != "expression":
            advice = " See --kind." * ("kind" not in plan.given)
            raise InputError(
                f"{option} applies to expression, and {path} holds {keys['kind']}.{advice}"
            )
    if "batch" in keys:
        find(keys["batch"], table.rows.info)
