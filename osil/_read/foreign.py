"""Files that osil knows but does not read: say what they are, and how to export them."""

import re
import zipfile

from osil._base.errors import InputError
from osil._read.formats.hdf5 import top_level
from osil._read.options import Source

_SAVE = "Save the data as CSV, xlsx, h5ad or npy."
_BIOM = (
    "a BIOM table",
    "Convert it with `biom convert -i FILE -o table.tsv --to-tsv`, and give --transpose.",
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
    (): ("an HDF5 file, but neither h5ad nor 10x output", _SAVE),
}


def refusal(what: str, remedy: str) -> InputError:
    return InputError(f"this is {what}, which osil does not read. {remedy}")


def refuse_foreign(source: Source) -> bool:
    names = top_level(source)
    if names is not None:
        raise refusal(*next(said for keys, said in _HDF5.items() if names >= set(keys)))
    for pattern, said in _STARTS.items():
        if re.match(pattern, source.start, re.DOTALL):
            if said[0] == "JSON" and b'"matrix_type"' in source.path.read_bytes():
                said = _BIOM
            raise refusal(*said)
    if source.start.startswith(b"PK") and zipfile.is_zipfile(source.path):
        raise refusal("a spreadsheet in the ODS or xlsb format", "Save it as xlsx or CSV.")
    return False
