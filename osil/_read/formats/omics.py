"""Bulk expression, proteins and microbes: GCT, GEO, MaxQuant, mothur and QIIME 2."""

import csv
import re
from dataclasses import replace
from itertools import chain, islice, takewhile

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.errors import InputError
from osil._read.decisions import Step, choose_one, find, listed
from osil._read.formats import spreadsheets
from osil._read.formats.shared import hdf5_file
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.columns import declared_table
from osil._read.text.lines import Row, encoding_of, first_lines, read_lines, read_rows, split

# --- The Broad Institute's GCT files, versions 1.2 and 1.3. The columns are the samples.


def is_gct(source: Source) -> bool:
    return [line.strip(' \t\n,"') for line in first_lines(source, 1)] in (["#1.2"], ["#1.3"])


def _without_lone_quotes(line: str) -> str:
    """The format has no quoting, but spreadsheets add it around whole cells."""
    if '"' not in line:
        return line
    cells = line.rstrip("\r\n").split("\t")
    whole = (len(x) > 1 and x[0] == x[-1] == '"' for x in cells)
    return "\t".join(x if ok else x.lstrip('" ') for x, ok in zip(cells, whole, strict=True)) + "\n"


def read_gct(source: Source) -> Table:
    notes = ["GCT"]
    rows = split(map(_without_lone_quotes, read_lines(source, notes)), "\t")
    top = list(islice(rows, 3))
    sizes = " ".join(top[1].cells).split() if len(top) == 3 else []
    if len(sizes) not in (2, 4) or not all(map(str.isdigit, sizes)):
        raise InputError("line 2 of a GCT file gives its numbers of rows and samples, after a tab.")
    genes, samples, of_genes, of_samples = map(int, [*sizes, "1", "0"][:4])
    described = list(islice(rows, of_samples))
    table = declared_table(top[2], rows, 1 + of_genes, source.options, notes)
    if table.values.shape != (genes, samples):
        actual = "{:,} and {:,}".format(*table.values.shape)
        raise InputError(f"line 2 declares {genes:,} rows and {samples:,} samples, not {actual}.")
    table.columns.info = {row.cells[0]: row.cells[1 + of_genes :][:samples] for row in described}
    table.samples_in = "columns"
    return table


# --- GEO's series matrix. The columns are the samples, and the lines above describe them.


def is_geo(source: Source) -> bool:
    first = next((line for line in first_lines(source, 5) if line.strip()), "")
    return first.lstrip('"').lower().startswith(("!series_", "!sample_"))


def read_geo(source: Source) -> Table:
    notes, ended = ["GEO series matrix"], []

    def in_table(row: Row) -> bool:
        if row.cells[0].startswith("!series_matrix_table_end"):
            ended.append(row)
        return not ended

    # Titles and summaries may hold a stray quotation mark.
    lines = (x.replace('"', "") if x[:1] == "!" else x for x in read_lines(source, notes))
    rows = split(lines, "\t")
    above = list(takewhile(lambda row: row.cells[0] != "!series_matrix_table_begin", rows))
    body = takewhile(in_table, rows)
    header, first = next(body, None), next(body, None)
    if header is None or first is None:
        raise InputError(
            "this GEO series matrix describes the samples but holds no values, as is usual for "
            "sequencing. Take the counts from the series' supplementary files."
        )
    table = declared_table(header, chain([first], body), 1, source.options, notes)
    if not ended:
        raise InputError("it stops before !series_matrix_table_end. Download it again.")
    table.columns.info, table.samples_in = _descriptions(above, table.values.shape[1]), "columns"
    return table


def _descriptions(rows: list[Row], samples: int) -> dict[str, list[str]]:
    """Each !Sample_ line by its name, and each characteristic `key: value` by its key."""
    info: dict[str, list[str]] = {}
    for key, *cells in (row.cells[: samples + 1] for row in rows):
        if key.startswith("!Sample_") and len(cells) == samples:
            for name in (key[1:], key.removeprefix("!Sample_")):
                info.setdefault(name, cells)
            for j, (name, colon, value) in enumerate(cell.partition(": ") for cell in cells):
                if colon and "characteristics" in key:
                    info.setdefault(name, [""] * samples)[j] = value
    return info


# --- MaxQuant's proteinGroups.txt. `select` names the family of columns that holds the samples.


_FAMILIES = ("LFQ intensity", "Reporter intensity corrected", "iBAQ", "Intensity")  # best first
_DOUBTS = ("Reverse", "Decoy", "Potential contaminant", "Contaminant", "Only identified by site")
_LABELS = {"L", "M", "H"}  # of SILAC


def is_maxquant(source: Source) -> bool:
    header = "".join(first_lines(source, 1))
    # A user who has picked the columns by hand gets those.
    return bool(re.match(r"Protein IDs\t.*[Ii]ntensity ", header)) and not source.options.ignore


def read_maxquant(source: Source) -> Table:
    settings = {"quoting": csv.QUOTE_NONE, "compression": None, "low_memory": False}
    frame = pd.read_csv(source.path, sep="\t", encoding=encoding_of(source), **settings)
    samples = [name for name in frame if name != "iBAQ peptides"]
    families = {prefix: [x for x in samples if x.startswith(f"{prefix} ")] for prefix in _FAMILIES}
    held = [prefix for prefix in _FAMILIES if families[prefix]]
    if not held:
        raise InputError("this MaxQuant table has no intensities of samples, such as LFQ's.")
    family = find(source.options.select or held[0], held, "family of columns")
    doubtful = (frame.filter(_DOUBTS) == "+").any(axis=1)
    frame = frame[~doubtful]
    said = f"MaxQuant's columns '{family}' were used, with 0 taken as missing."
    notes: list[str] = [Step(f"MaxQuant, the columns '{family}', in which 0 is a gap", said)]
    count = doubtful.sum()
    if count:
        said = f"Protein groups ({count:,}) that are decoys, contaminants or only identified by "
        said += "site were left out."
        notes.append(Step(f"{count:,} decoys and contaminants left out", said))
    proteins = Axis.of(frame.set_index("Protein IDs").filter(["Gene names"]))
    names = [name.removeprefix(f"{family} ") for name in families[family]]
    values = frame[families[family]].set_axis(names, axis=1)
    totals = _totals(values, family, "Ratio H/L" in frame)
    if totals:
        values = values.drop(columns=totals)
        which = listed(f"{family} {name}" for name in totals)
        notes.append(Step(f"left out as totals: {which}", f"The totals {which} were left out."))
    numbers = values.to_numpy(float)
    numbers = np.where(numbers == 0, np.nan, numbers)
    return Table(numbers, proteins, Axis([*values]), notes, "columns")


def _totals(values: pd.DataFrame, family: str, has_ratios: bool) -> list[str]:
    """With labels, `L a` is a sample: `L` sums the experiments, and `a` the labels."""
    split = [name.split(" ", 1) for name in values if " " in name]
    if family.startswith("Reporter"):
        return [name for name in values if name.isdigit() and any(x == name for x, _ in split)]
    labels = [name for name in values if name in _LABELS]
    if len(labels) < 2 or len(labels) == values.shape[1]:
        return []
    experiments = {experiment for label, experiment in split if label in _LABELS}
    # Experiments without labels may be called L and H too.
    add_up = np.allclose(2 * values[labels].sum(axis=1), values.sum(axis=1), rtol=0.01)
    if not (experiments or has_ratios or add_up):
        return []
    return [name for name in values if name in _LABELS or name in experiments]


# --- mothur's shared and relabund files. `select` names one of several labels (cut-offs).


def is_mothur(source: Source) -> bool:
    names = "".join(first_lines(source, 1))[:100].lower().replace(",", " ").replace('"', "").split()
    return names[:2] == ["label", "group"] and "".join(names[2:3]).startswith("num")


def read_mothur(source: Source) -> Table:
    notes, select = ["mothur's shared file"], source.options.select
    header, *rows = read_rows(source, notes)[0]
    labels = [*dict.fromkeys(row.cells[0] for row in rows)]
    if len(labels) > 1 and not select:
        raise choose_one("the labels", labels)
    if select:
        label = find(select, labels, "label")
        rows = [row for row in rows if row.cells[0] == label]
        header = header._replace(cells=header.cells[: len(rows[0].filled)])
    table = declared_table(header, iter(rows), 3, source.options, notes, named_by=1)
    table.samples_in, table.of_taxa = "rows", True
    return table


# --- QIIME 2's artifacts (.qza): a zip, in which the data lie beside their provenance.


def is_qiime(source: Source) -> bool:
    return (source.path / "VERSION").is_file() and (source.path / "metadata.yaml").is_file()


def read_qiime(source: Source) -> Table:
    files = {path.name: path for path in sorted((source.path / "data").iterdir())}
    path = files.get("distance-matrix.tsv")
    if path:
        options = replace(source.options, kind="distances", header=True)
        table = spreadsheets.read_delimited(
            Source(path, source.origin, path.read_bytes()[:4096], options)
        )
        table.rows.names, table.fields = table.fields[0].cells, []
        return replace(table, notes=["QIIME 2"], samples_in="rows", kind="distances")
    path = files.get("feature-table.biom")
    if path:
        with hdf5_file(source._replace(path=path)) as file:
            axes = [
                Axis(file[f"{x}/ids"].asstr("utf-8")[()].tolist())
                for x in ("sample", "observation")
            ]
            parts = tuple(file[f"sample/matrix/{x}"][()] for x in ("data", "indices", "indptr"))
            values = sparse.csr_matrix(parts, tuple(file.attrs["shape"][::-1]))
        return Table(values, axes[0], axes[1], ["QIIME 2, a feature table"], "rows", of_taxa=True)
    raise InputError(
        f"this QIIME 2 artifact holds {listed(files)}. Give a distance matrix or a feature table."
    )
