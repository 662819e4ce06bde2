"""Read a new file as a study's was read, and find the study's columns in it by name."""

import json
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError, blaming, suggest
from osil._core.types import Ints
from osil._infer.roles import decide_roles
from osil._infer.samples import read_raw
from osil._read.decisions import NUMBERS, Role, listed, matches
from osil._read.options import STEM, Options
from osil._read.schema import plain_codes
from osil._read.table import IDS, Axis, Table, as_text, column_keys
from osil._read.text.numbers import is_missing

Settings = dict[str, Any]


def how_read(table: Table, width: int, study: Settings, source: Path) -> str:
    """What the prepared data must record of the table that was clustered."""
    ids = (decision.name for decision in table.decisions if decision.role is Role.NAME)
    columns = table.columns
    record = {
        "study": {key: value for key, value in study.items() if key != "custom_metric"},
        "format": source.suffix,
        "samples_in": table.found_in,
        "id_column": study.get("id_column", next(ids, None)),
        "width": len(columns.names) if columns.names else width,
        "columns": columns.names,
        "ids": {key: [*map(as_text, columns.info[key])] for key in IDS if key in columns.info},
        "levels": table.levels,
        "categories": [*table.categories],
        "periods": [*table.periods.items()],
        "of_baskets": table.layout == "baskets",
        "shares": table.shares,
        "places": None if table.found_in == "columns" else table.column_places.tolist(),
        "blank_is_zero": table.blank_is_zero,
    }
    return json.dumps(record)


def read_like(path: Path, record: Settings, select: str | None, annotations: set[str]) -> Table:
    study, wanted = record["study"], record["columns"] or []
    obsm = study.get("expression", {}).get("obsm")
    if obsm:
        select = select or f"obsm/{obsm}"
    elif path.suffix == record["format"]:
        select = select or study.get("select")
    # A column of lists has given the study several.
    listed_as = Options.of(study).with_role(*NUMBERS)
    shares, by = record.get("shares", {}), study.get("by")
    wanted = [*(x for x in wanted if x.partition(" = ")[0] not in shares), *shares]
    worded = [*record["levels"], *shares, *([by] if by and by != STEM else [])]
    numbers = [name for name in (*wanted, *listed_as) if name not in worded]
    options = Options.of(
        study,
        guesses=True,  # its columns are found by name, and the rest may be anything
        items=wanted if record.get("of_baskets") else (),
        categories=False,
        metric=None,
        samples=None,
        transform=None,
        select=select,
        more_paths=(),
        missing=study.get("missing", []),
        long=study.get("long", False),
        id_column=None,
        ignore=(),
        roles=dict.fromkeys(numbers, str(Role.MEASUREMENT)) if "expression" not in study else {},
    )
    try:
        raw = read_raw(path, options)
    except InputError as error:
        if not obsm:
            raise
        raise InputError(
            f"{study['name']} clustered its file's own {obsm}, which osil cannot compute for new "
            f"cells. {error} To start from the genes, make a study with --select X."
        ) from None
    if "expression" not in study:  # a gene's capitals tell its species
        _respell(raw, [*wanted, *filter(None, [record["id_column"]])])
    heads = {*raw.headings, *raw.rows.info}
    needed = {*wanted, *numbers, *worded}
    raw.fields = [field for field in raw.fields if field.name in needed or not field.fault()]
    ids = record["id_column"]
    # Among a few rows, a category could pass for their names.
    if ids is None and record["samples_in"] == "rows":
        raw.fields = [x for x in raw.fields if x.name in needed or x.name not in annotations]
    options = replace(
        options,
        samples_in=raw.samples_in or _orientation(raw, {*wanted}, record["samples_in"]),
        id_column=ids if ids is False or (ids and ids in heads) else None,
        annotations=[name for name in worded if name in heads],
        ignore=[name for name in study.get("ignore", ()) if matches(name, [*map(str, heads)])],
    )
    with blaming(path):
        try:
            table, samples_in = decide_roles(raw, options)
        except InputError as error:  # the study needs every one of its columns
            finding = re.sub(r"(Correct (it|them)\.).*", r"\1", str(error))
            raise InputError(finding) from None
    return table.transposed() if samples_in == "columns" else table


def _respell(raw: Table, wanted: list[str]) -> None:
    """A heading that differs only in its capitals is the study's."""
    heads, ours = {*raw.headings}, {*wanted}
    lacking = {name.casefold(): name for name in wanted if name not in heads}
    spelt = {head: lacking.get(head.casefold(), head) for head in heads - ours}
    raw.columns.names = raw.columns.names and [spelt.get(x, x) for x in raw.columns.names]
    raw.fields = [replace(field, name=spelt.get(field.name, field.name)) for field in raw.fields]


def _orientation(raw: Table, wanted: set[str], usual: str | None) -> str:
    if not wanted.isdisjoint(raw.columns.names or ()):
        return "rows"
    down = [raw.rows.names or [], *(field.cells for field in raw.fields)]
    return "columns" if any(not wanted.isdisjoint(cells) for cells in down) else usual or "rows"


def column_places(table: Table, record: Settings, needed: Ints, what: str) -> Ints:
    """Where each of the study's columns is in the table, or -1."""
    names, width = record["columns"], table.values.shape[1]
    if names is None:
        if width != record["width"]:
            raise InputError(f"it has {width} {what}s of numbers, and the study {record['width']}.")
        warnings.warn(
            f"The study's {what}s have no names, so they are taken in order.", stacklevel=2
        )
        return np.arange(width)
    ours, theirs = column_keys([Axis(names, record["ids"]), table.columns])
    places = theirs.get_indexer(ours)
    lacking = [names[j] for j in needed if places[j] < 0]
    if lacking:
        spare = sorted({*(table.columns.names or ())} - {*names})
        advice = suggest(lacking[0], spare) if spare else ""
        if what == "gene":
            advice = "Give the counts of all genes, from before any filter."
        raise InputError(
            f"it lacks {len(lacking):,} of the {len(needed):,} {what}s that the study used: "
            f"{listed(lacking, 10)}. {advice}".strip()
        )
    return places


def with_categories(table: Table, levels: dict[str, list[str]]) -> Table:
    """With the study's codes. A category that it never saw gets -1, which differs from them all."""
    columns = {}
    for name in (name for name in levels if name in table.rows.info):
        cells = pd.Series(plain_codes([*map(as_text, table.rows.info[name])]), dtype=object)
        codes = pd.Index(plain_codes(levels[name])).get_indexer(cells)
        columns[name] = np.where((codes < 0) & cells.map(is_missing), np.nan, codes)
        new = cells[columns[name] < 0].unique()
        if len(new):
            warnings.warn(f"The study had no {listed(new)} in '{name}'.", stacklevel=2)
    if not columns:
        return table
    names = [*(table.columns.names or ()), *columns]
    return replace(table, values=np.c_[table.values, *columns.values()], columns=Axis(names))
