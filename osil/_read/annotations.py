"""Labels and coordinates: from a column, a line, a second file, an object or the sample names."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError, blaming
from osil._core.types import Floats
from osil._read.decisions import find, listed
from osil._read.formats import r, spreadsheets
from osil._read.formats.shared import refuse_foreign
from osil._read.options import Options
from osil._read.recognise import opened
from osil._read.table import Table, as_text
from osil._read.text.lines import Row, read_rows
from osil._read.text.numbers import Numbers, is_missing

Spec = Mapping[str, Any]
_QIIME = re.compile("#(sample|otu) ?id", re.IGNORECASE)  # a header, and no comment
_OF_ONE_WELL = re.compile("[ACGT]+-1")  # Cell Ranger's barcodes, from which Seurat may drop the -1
_NO_PLACE = 999  # degrees: a code for a gap
_SEXAGESIMAL = re.compile(
    r"([-+]?)(\d+(?:\.\d+)?)[°d:] ?(?:(\d+(?:\.\d+)?)['′m:]? ?)?"
    r"(?:(\d+(?:\.\d+)?)[\"″s]? ?)?([NSEW]?)"
)


def read_labels(table: Table, source: Path, spec: Spec) -> list[str | None]:
    """One label for each sample; None where it is missing."""
    if "pattern" in spec:
        if table.rows.names is None:
            raise InputError(f"{source}: the samples have no names for labels.pattern to match.")
        searches = [re.search(spec["pattern"], name) for name in table.rows.names]
        texts = [match[1] or "" if match else "" for match in searches]
    elif "line" in spec:
        with blaming(source):
            texts = _on_line(table, source, spec["line"])
    else:
        selected = [spec["select"]] if "select" in spec else None
        (texts,) = _columns(table, source, spec, [spec.get("column")], selected)
    renamed = [spec.get("rename", {}).get(text, text) for text in texts]
    labels = [None if is_missing(text) else text for text in renamed]
    if len(set(labels) - {None}) < 2:
        raise InputError(f"{spec.get('path', source)}: found fewer than two different labels.")
    missing = labels.count(None)
    if missing:
        spelt = sorted({text for text in renamed if text and is_missing(text)})
        which = f" ({listed(spelt)} is none)" if spelt else ""
        table.notes.append(f"{missing} without a label{which}")
    return labels


def read_coordinates(table: Table, source: Path, spec: Spec) -> Floats:
    """Longitude and latitude of each sample; NaN for those that have none."""
    columns = _columns(table, source, spec, spec["columns"], spec.get("select"))
    values = np.array([[*map(_degrees, column)] for column in columns], float).T
    blank = np.array([[*map(is_missing, column)] for column in columns]).T
    lacking = (blank | (np.abs(values) >= _NO_PLACE)).any(axis=1, keepdims=True)
    valid = (np.abs(values) <= (360, 90)) | (lacking & ~lacking.all())
    if not valid.all():
        i, j = np.argwhere(~valid)[0]
        raise InputError(
            f"{spec.get('path', source)}: the {('longitude', 'latitude')[j]} of sample "
            f"{table.rows.describe(i)} is {columns[j][i] or 'missing'}; it must be in degrees."
        )
    if lacking.any():
        names = [table.rows.describe(i).strip("'") for i in np.flatnonzero(lacking).tolist()]
        table.notes.append(f"{len(names):,} without coordinates ({listed(names)}), and on no map")
    return np.where(lacking, np.nan, values)


def _degrees(text: str) -> float | None:
    """Decimal, or with minutes and seconds, as in 51d56'N and -007:15:00."""
    match = _SEXAGESIMAL.fullmatch(text.strip())
    if not match:
        return Numbers().read(text.replace(",", "."))
    size = sum(float(part or 0) / 60**power for power, part in enumerate(match.group(2, 3, 4)))
    return -size if match[1] == "-" or match[5] in ("S", "W") else size


def _columns(
    table: Table, source: Path, spec: Spec, wanted: Sequence[Any], objects: Sequence[str] | None
) -> list[list[str]]:
    with blaming(Path(spec.get("path", source))):
        if "path" in spec:
            rows = partial(table_rows, Path(spec["path"]), table.encoding)
            if len(wanted) == 1 and all(row.used_width == 1 for row in rows()):
                return [_in_order(table, [row.cells[0].strip() for row in rows()], wanted[0])]
            return _joined(table, Path(spec["path"]), wanted, spec.get("id_column"))
        if objects is None:
            info = table.rows.info
            return [[*map(as_text, info[find(name, info)])] for name in wanted]
        if table.vectors is None:
            raise InputError("labels and coordinates take `select` only from R and HDF5 files.")
        vectors = [table.vectors(name) for name in objects]
        if "id_column" in spec:
            keys = pd.Index([*map(as_text, table.vectors(spec["id_column"]).tolist())], object)
            vectors = [vector.set_axis(keys) for vector in vectors]
        return [_aligned(table, *pair) for pair in zip(objects, vectors, strict=True)]


def _aligned(table: Table, name: str, vector: pd.Series) -> list[str]:
    """By the vector's names where they are the samples'; else in order."""
    texts, samples = [*map(as_text, vector.tolist())], [*map(as_text, table.rows.names or ())]
    keys = [*map(as_text, vector.index)] if vector.index.dtype.kind == "O" else []
    if keys and keys != samples:
        if set(keys) & set(samples):
            if len(set(keys)) < len(keys) or len(set(samples)) < len(samples):
                raise InputError(f"{name} is joined by name, but some names repeat.")
            table.notes.append(f"{name} joined by its names")
            by_name = dict(zip(keys, texts, strict=True))
            return [by_name.get(sample, "") for sample in samples]
        table.notes.append(f"{name} taken in order, as none of its names is a sample's")
    n = table.values.shape[0]
    if len(texts) != n:
        raise InputError(f"{name} has {len(texts)} values for {n} samples.")
    return texts


def _on_line(table: Table, source: Path, line: int) -> list[str]:
    """A second header, which may have no name to call it by."""
    found = (row.cells for row in table_rows(source, table.encoding) if row.line == line)
    n, cells = table.values.shape[0], [cell.strip() for cell in next(found, [])]
    if table.found_in != "columns" or len(cells) not in (n, n + 1):
        raise InputError(f"labels.line: line {line} has no cell for each of {n:,} samples.")
    return cells[-n:]


def _in_order(table: Table, lines: list[str], heading: str | None) -> list[str]:
    """A single column has no names to join by. A miscount would shift every label."""
    if not lines:
        raise InputError("it is empty.")
    n, has_heading = table.values.shape[0], heading is not None or lines[0] not in lines[1:]
    if heading is not None:
        find(heading, lines[:1])
    if len(lines) - has_heading != n:
        under = f" under the heading '{lines[0]}'" if has_heading else ""
        raise InputError(
            f"it has {len(lines) - has_heading:,} labels{under} for {n:,} samples. A single column "
            "needs a line for each sample, in their order, with NA for no label."
        )
    table.notes.append("labels taken in the order of their file")
    return lines[-n:]


def _joined(table: Table, source: Path, wanted: Sequence[Any], key: str | None) -> list[list[str]]:
    """Columns of a second table, matched to the samples by name and never by position."""
    names = table.row_names
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f"it is joined by sample name, but the data repeat {listed(repeated)}.")
    header, records = text_table(source, set(names), table.encoding)
    if all(map(_OF_ONE_WELL.fullmatch, names)) and {*names}.isdisjoint(chain(*records)):
        names = [name.removesuffix("-1") for name in names]
    if header[:2] == ["sample", "cluster"]:  # as we write them
        key, wanted = key or "sample", [name or "cluster" for name in wanted]
    if table.rows.names is None and key is None:
        raise InputError(
            "it is joined by sample name, but the data's samples have none. If a column holds "
            "their row numbers, counted from 1, name it with `id_column`."
        )
    at = header.index(find(key, header)) if key else 0
    if None in wanted and len(header) != 2:
        raise InputError(f"name the `column` to take: one of {listed(header)}.")
    picked = [1 - at if name is None else header.index(find(name, header)) for name in wanted]
    by_name: dict[str, list[str]] = {}
    for cells in records:
        values = [cells[j] for j in picked]
        if by_name.setdefault(cells[at], values) != values:
            raise InputError(f"sample '{cells[at]}' appears twice, with different values.")
    if not any(name in by_name for name in names):
        raise InputError(
            f"none of its names ({listed(by_name, 2)}) is a sample's ({listed(names, 2)}). "
            "Name the right column with `id_column`."
        )
    if table.rows.names is None and "0" in by_name:
        raise InputError("its row numbers start at 0, but samples are counted from 1.")
    extra = len(by_name.keys() - set(names))
    if extra:
        table.notes.append(f"{extra} name(s) in {source.name} match no sample")
    return [[by_name[n][j] if n in by_name else "" for n in names] for j in range(len(picked))]


def table_rows(source: Path, encoding: str | None) -> Iterator[Row]:
    with opened(source, Options(encoding=encoding)) as file:
        if r.is_r(file):
            yield from (Row(*numbered) for numbered in enumerate(r.frame_cells(file), 1))
        elif spreadsheets.is_excel(file) or refuse_foreign(file):
            yield from spreadsheets.sheet_rows(file, [])
        else:
            yield from read_rows(file, [])[0]


def text_table(
    source: Path, samples: set[str], encoding: str | None
) -> tuple[list[str], list[list[str]]]:
    rows = [
        row
        for row in table_rows(source, encoding)
        if not row.is_comment or row.filled[0] in samples or _QIIME.fullmatch(row.filled[0])
    ]
    records = [[cell.strip() for cell in row.cells] for row in rows]
    width = Counter(row.used_width for row in rows).most_common(1)[0][0] if rows else 0
    top = next((i for i, row in enumerate(rows[:-1]) if row.used_width >= width - 1), None)
    if top is None:
        raise InputError("it has too few rows.")
    # A title can pass for R's short header when there are only two columns.
    top += len(rows[top].filled) == 1 and not samples & {*records[top + 1]} and width == 2
    header, body = records[top], records[top + 1 :]
    if samples & set(header):
        header, body = [str(j + 1) for j in range(len(header))], records[top:]
    elif len(header) == len(body[0]) - 1 == width - 1:  # as R writes it
        header = ["", *header]
    for row in rows[top + 1 :]:
        if row.used_width > len(header):
            raise InputError(f"line {row.line} has more cells than the header's {len(header)}.")
    return header, [cells + [""] * (len(header) - len(cells)) for cells in body]
