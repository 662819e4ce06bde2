"""What several formats share, and the formats that are only refused."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError, require
from osil._core.machine import ensure_room
from osil._read.options import Source
from osil._read.table import Axis, Field, Table, as_text

# --- What the HDF5 formats share.


@contextmanager
def hdf5_file(source: Source) -> Iterator[Any]:
    h5py = require("h5py", "Reading h5ad and 10x files")
    with h5py.File(source.path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*names are not unique")
        yield file


def top_level(source: Source) -> set[str] | None:
    """The names of its groups and attributes; None if it is not HDF5."""
    # MuData puts a block of its own first.
    if not source.start[512 * source.start.startswith(b"MuData") :].startswith(b"\x89HDF"):
        return None
    with hdf5_file(source) as file:
        return {*file, *file.attrs}


def ensure_fits(node: Any) -> None:
    def size(node: Any) -> int:
        return node.nbytes if hasattr(node, "nbytes") else sum(size(node[key]) for key in node)

    ensure_room(2 * size(node), "the matrix", "Use a machine with more memory, or fewer cells.")


# --- What the formats with typed columns share: from a data frame to a table.


def from_frame(frame: pd.DataFrame, notes: list[str]) -> Table:
    """An index of numbers is kept as a column with no name, so that real names can win."""
    rows, numbers, fields = Axis(), {}, []
    if frame.index.nlevels > 1 or frame.index.name is not None:
        if frame.index.dtype.kind in "iu" and frame.index.is_unique:  # names, and not data
            frame = frame.set_axis(frame.index.astype(str))
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind not in "iu":
        rows.names = [*map(as_text, frame.index)]
    elif not frame.index.equals(pd.RangeIndex(len(frame))):
        fields.append(Field("", 0, [*map(str, frame.index)], "text"))
    names = [str(name) for name in frame.columns]
    for place, (name, (_, column)) in enumerate(zip(names, frame.items(), strict=True), 1):
        values = _numbers(column)
        if values is None:
            fields.append(_field(name, place, column))
        else:
            numbers[place] = values
            if column.dtype.kind == "O":
                notes.append(f"numbers read from the text in '{name}'")
    values = np.column_stack([*numbers.values()]) if numbers else np.empty((len(frame), 0))
    columns = Axis([names[place - 1] for place in numbers], places=np.array([*numbers], int))
    return Table(values, rows, columns, notes, fields=fields)


def _numbers(column: pd.Series) -> np.ndarray | None:
    """Text counts only if it is all numbers, some with fractions: those are no codes or ids."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    kind = pd.api.types.infer_dtype(column)
    if kind not in ("string", "decimal", "boolean"):
        return None
    try:
        values = column.replace("", None).to_numpy(float, na_value=np.nan)
    except ValueError:
        return None
    return values if kind != "string" or (values % 1 > 0).any() else None


def _field(name: str, place: int, column: pd.Series) -> Field:
    cells = [*map(as_text, column.tolist())]
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [*map(as_text, column.cat.categories.tolist())]
        return Field(name, place, cells, "ordered" if column.cat.ordered else "category", levels)
    if column.dtype.kind in "mM" or any(isinstance(x, date) for x in column.iloc[:100]):
        return Field(name, place, [cell.removesuffix(" 00:00:00") for cell in cells], "date")
    return Field(name, place, cells, "text")


# --- Files that osil knows but does not read: say what they are, and how to export them.


_SAVE = "Save the data as CSV, xlsx, h5ad or npy."
_BIOM = (
    "a BIOM table",
    "Convert it with `biom convert -i FILE -o table.tsv --to-tsv`.",
)
_FROM_SEURAT = "In R, save Embeddings(x, 'pca') or the counts with saveRDS, or convert it to h5ad."
R_CLASSES = {
    "Seurat": ("a Seurat object of an unusual form", _FROM_SEURAT),
    "seurat": ("a Seurat object of version 2", _FROM_SEURAT),
    **{
        name: (
            f"a {name} of an unusual form",
            "In R, use zellkonverter::writeH5AD, or saveRDS(assay(x), FILE).",
        )
        for name in ("SingleCellExperiment", "SummarizedExperiment", "RangedSummarizedExperiment")
    },
    "ExpressionSet": ("an ExpressionSet", "In R, use saveRDS(exprs(x), FILE)."),
    "phyloseq": ("a phyloseq object", "In R, use write.csv(otu_table(x), FILE)."),
}
_STARTS = {
    rb"\x80[\x02-\x05]": ("a pickle, which could run code", _SAVE),
    rb"\xd0\xcf\x11\xe0": ("an old Excel file (.xls)", "Save it as xlsx or CSV."),
    rb"%PDF": ("a PDF", _SAVE),
    rb"\s*<(!DOCTYPE|!doctype|html)": ("a web page", _SAVE),
    rb"version https://git-lfs": ("a Git LFS pointer, not the data", "Run `git lfs pull`."),
    rb'\s*\{.*(Biological Observation Matrix|"matrix_type"|"format_url"|"generated_by")': _BIOM,
    rb'\s*(\{\s*"|\[\s*[\[{])': ("JSON", _SAVE),
    rb"CDF\x05": ("a NetCDF file of 64-bit data", "Convert it with `nccopy -k nc4`."),
    rb"GRIB": ("a GRIB file", "Convert it to NetCDF, as with `cdo -f nc4 copy`."),
    rb"MATLAB \d": ("a MATLAB file", "Export the matrix with writematrix."),
    rb"FCS\d\.\d  ": (
        "a flow cytometry (FCS) file",
        "Export the compensated events as CSV, as FlowJo and flowCore's exprs() do.",
    ),
    rb"\x6c\x1b\x01": ("PLINK's .bed", "Use `plink --recode A`, or `plink --distance square`."),
    rb"SQLite format": ("an SQLite database", _SAVE),
    rb"(?i:[^\n]*\n[^\t;]*\npop\s*\n[^,\n]*,\s*\d{4})": (
        "a Genepop file",
        "Convert it to STRUCTURE, GenAlEx or VCF, as with PGDSpider.",
    ),
    rb"[A-Z]{2}[\w-]{9},\d{8},[A-Z\d]{4},": (
        "a GHCN-Daily table without its header",
        "Add a first line: ID,DATE,ELEMENT,VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME",
    ),
    rb"#mega": ("a MEGA file", "Export the distances as PHYLIP or CSV."),
    rb">[^\n]*\n[A-Za-z*-]{10}": ("a FASTA file", "Compute distances first, as with Mash."),
}
_HDF5 = {
    ("observation", "sample"): _BIOM,
    ("row_attrs", "col_attrs"): ("a loom file without a matrix", "Export it again."),
    ("assays",): ("a Seurat object (h5Seurat)", _FROM_SEURAT),
}


def refusal(what: str, remedy: str) -> InputError:
    return InputError(f"this is {what}, which osil does not read. {remedy}")


def refuse_foreign(source: Source) -> bool:
    names = top_level(source)
    for keys, said in _HDF5.items():
        if names and names >= set(keys):
            raise refusal(*said)
    for pattern, said in _STARTS.items():
        if re.match(pattern, source.start, re.DOTALL):
            if said[0] == "JSON" and b'"matrix_type"' in source.path.read_bytes():
                said = _BIOM
            raise refusal(*said)
    if source.start.startswith(b"PK") and zipfile.is_zipfile(source.path):
        raise refusal("a spreadsheet in the ODS or xlsb format", "Save it as xlsx or CSV.")
    return False
