"""Work out what kind of data a file holds, for `osil report`."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from osil._errors import InputError
from osil._prepare.expression import looks_like_counts
from osil._read.members import name_lists
from osil._read.options import Options
from osil._read.recognise import h5ad_parts
from osil._read.samples import read_samples
from osil._read.table import Table
from osil._read.text.numbers import is_date
from osil._scaling import dominance

Study = dict[str, Any]
_FEWEST_GENES = 200
_MANY_FEATURES = 10  # two components show little of more
_FEWEST_FOR_UMAP = 30  # samples: twice its neighbourhood
_LANDMARKS = 5000


def recognise(path: Path, given: Study) -> tuple[Study, list[str]]:
    """The study's keys, of which `given` are the user's, and sentences that explain the others."""
    parts = h5ad_parts(path)
    if "obsm/X_pca" in parts and "X" not in parts and not {"kind", "select"} & set(given):
        study, said = _on_components(given, "it has no X")
        table = _read(path, given | {"select": "obsm/X_pca"}, "features")
    else:
        kind, table = _read_as_any(path, given)
        study, said = _described(path, kind, table, given, "obsm/X_pca" in parts)
    return study | _picture(study["kind"], table), said


def _picture(kind: str, table: Table) -> Study:
    n, width = table.values.shape
    if table.samples_in is None and kind in ("expression", "series"):
        n = min(n, width)  # it may have been read the other way round
    wide = kind == "expression" or (kind != "distances" and width > _MANY_FEATURES)
    many = wide and n >= _FEWEST_FOR_UMAP
    if many or table.umap is not None:
        return {"embedding": "umap", "landmarks": _LANDMARKS}
    return {"embedding": "linear"}


def _described(
    path: Path, kind: str, table: Table, given: Study, has_components: bool
) -> tuple[Study, list[str]]:
    if "kind" not in given and kind in ("features", "expression"):
        kind, turned = _kind_of(table, given)
        given = given | ({"samples_in": turned} if turned else {})
    study = {"kind": kind} | given
    if given.get("scale") and kind != "features":
        raise InputError(f"--scale applies to measurements, and {path} holds {kind}. See --kind.")
    if kind == "expression":
        return _as_expression(table, study, has_components)
    if kind == "features":
        return _as_features(table, study)
    said = {
        "distances": "It is a distance matrix.",
        "presence": "It holds only 0 and 1, so it is taken as presence and absence.",
        "series": "It is taken as series over time, to be compared by the F-madogram.",
    }
    return study, [said[kind] if "kind" not in given else f"It is read as {kind}."]


def _read(path: Path, given: Study, kind: str) -> Table:
    keys = {field.name: given[field.name] for field in fields(Options) if field.name in given}
    labels = [given["labels"]] if "labels" in given else []
    keys |= {"kind": kind, "annotations": labels, "mixed": given.get("metric") == "gower"}
    return read_samples(path, Options(**keys))


def _read_as_any(path: Path, given: Study) -> tuple[str, Table]:
    if "kind" in given:
        return given["kind"], _read(path, given, given["kind"])
    of_cells = path.is_dir() or name_lists(path)[0] or h5ad_parts(path)
    if of_cells and not given.get("select", "").startswith("obsp"):
        return "expression", _read(path, given, "expression")  # a sparse matrix stays sparse
    try:
        return "features", _read(path, given, "features")
    except InputError as refusal:
        for kind in ("distances", "series"):  # the kinds that may be ragged, or have gaps
            try:
                table = _read(path, given, kind)
            except InputError:
                continue
            square = kind == "distances" and (table.samples_in or "condensed" not in table.notes)
            if square or (kind == "series" and _dated(table.columns.names)):
                return kind, table
        raise refusal from None


def _dated(names: list[str] | None) -> bool:
    return (
        bool(names) and all(map(is_date, names or ())) and len(set(names or ())) == len(names or ())
    )


def _kind_of(table: Table, given: Study) -> tuple[str, str | None]:
    """The kind, and where the samples are if the file and the user have not said."""
    values, fixed = table.values, "samples_in" in given or table.samples_in is not None
    stored = values.data if sparse.issparse(values) else values
    as_read = "columns" if "samples in columns" in table.notes else "rows"
    turned = "rows" if as_read == "columns" else "columns"
    if "metric" not in given:
        if ((stored == 0) | (stored == 1)).all():
            return "presence", None
        if _dated(table.columns.names):
            return "series", None if fixed else as_read
        if _dated(table.rows.names) and not fixed and "labels" not in given:
            return "series", turned
    if given.get("metric") == "gower":
        return "features", None
    if table.of_cells or table.samples_in == "columns":  # as in GCT and GEO's files
        genes = table.has_units and (values.shape[1] > 50 or looks_like_counts(values))
        return "expression" if genes else "features", None
    rows, columns = (_unevenness(np.ravel(values.mean(axis=axis))) for axis in (1, 0))
    if looks_like_counts(values) and max(rows, columns) > 10:
        if columns > rows and values.shape[1] >= _FEWEST_GENES:
            return "expression", None if fixed else as_read
        free = not fixed and "labels" not in given
        if free and rows > 3 * columns and values.shape[0] >= _FEWEST_GENES and table.rows.names:
            return "expression", turned
    return "features", None


def _unevenness(means: np.ndarray) -> float:
    """Genes differ in their mean by orders of magnitude, and samples much less."""
    low, high = np.quantile(means[means > 0], [0.1, 0.9]) if (means > 0).any() else (1, 1)
    return float(high / low)


def _on_components(study: Study, reason: str) -> tuple[Study, list[str]]:
    keys = {"kind": "expression"} | study | {"unit": "cells", "expression": {"obsm": "X_pca"}}
    return keys, [f"It holds cells, and {reason}, so its own components (X_pca) are used."]


def _as_expression(table: Table, study: Study, has_components: bool) -> tuple[Study, list[str]]:
    study = study | ({"unit": "cells"} if table.of_cells else {})
    where = f", with a sample in each of the {study['samples_in']}" if "samples_in" in study else ""
    if looks_like_counts(table.values):
        said = f"It holds counts of genes{where}, so it gets scanpy's standard recipe."
        return study | {"expression": {"recipe": "standard"}}, [said]
    if has_components and "select" not in study:
        return _on_components(study, "its X is not counts")
    recipe = {"recipe": "standard", "normalise": False, "log": False}
    said = f"It holds expression that is not counts{where}, so it is neither normalised nor logged."
    return study | {"expression": recipe}, [said]


def _as_features(table: Table, study: Study) -> tuple[Study, list[str]]:
    n, width = table.values.shape
    said = [f"It holds {width:,} measurements of {n:,} samples."]
    if "scale" not in study and table.has_units:
        values = table.values.toarray() if sparse.issparse(table.values) else table.values
        if finding := dominance(values, table.columns.names, study.get("metric", "euclidean")):
            said.append(f"{finding}, so every column is scaled to variance 1.")
            study = study | {"scale": True}
    return study, said
