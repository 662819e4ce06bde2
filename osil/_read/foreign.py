"""Files that osil knows but does not read: say what they are, and how to export them."""

import re
import zipfile

from osil._errors import InputError
from osil._read.formats.hdf5 import top_level
from osil._read.options import Source

_SAVE = "Save the data as CSV, xlsx, h5ad or npy."
_BIOM = (
    "a BIOM table",
    "Convert it with `biom convert -i FILE -o table.tsv --to-tsv`, and give --transpose.",
)
_NETCDF = "a NetCDF file", "Export a table of times by stations, as with xarray's to_pandas()."
_FROM_SEURAT = "In R, save Embeddings(x, 'pca') or the counts with saveRDS, or convert it to h5ad."
R_CLASSES = {
    "Seurat": ("a Seurat object", _FROM_SEURAT),
    "seurat": ("a Seurat object", _FROM_SEURAT),
    **{
        name: (f"a {name}", "In R, use zellkonverter::writeH5AD, or saveRDS(assay(x), FILE).")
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
    rb"CDF[\x01\x02\x05]": _NETCDF,
    rb"GRIB": ("a GRIB file", _NETCDF[1]),
    rb"MATLAB \d": ("a MATLAB file", "Export the matrix with writematrix."),
    rb"\$FL[23]|<stata_dta>": ("an SPSS or Stata file", _SAVE),
    rb"FCS\d\.\d  ": ("a flow cytometry (FCS) file", _SAVE),
    rb"SQLite format": ("an SQLite database", _SAVE),
    rb"##fileformat=VCF": ("a VCF file", "Export distances, as with `plink --distance square`."),
    rb"#NEXUS|#mega": ("a NEXUS or MEGA file", "Export the distances as PHYLIP or CSV."),
    rb">[^\n]*\n[A-Za-z*-]{10}": ("a FASTA file", "Compute distances first, as with Mash."),
    rb".{257}ustar": ("a tar archive", "Unpack it first."),
}
_HDF5 = {
    ("observation", "sample"): _BIOM,
    ("row_attrs", "col_attrs"): ("a loom file", "Use scanpy.read_loom(FILE).write_h5ad(NEW)."),
    ("assays",): ("a Seurat object (h5Seurat)", _FROM_SEURAT),
    ("mod",): ("a MuData file", "Save one modality: mudata.read(FILE)['rna'].write_h5ad(NEW)."),
    ("_NCProperties",): _NETCDF,
    (): ("an HDF5 file, but neither h5ad nor 10x output", _SAVE),
}


def refusal(what: str, remedy: str) -> InputError:
    return InputError(f"this is {what}, which osil does not read. {remedy}")


def refuse_foreign(source: Source) -> bool:
    if (names := top_level(source)) is not None:
        raise refusal(*next(said for keys, said in _HDF5.items() if names >= set(keys)))
    for pattern, said in _STARTS.items():
        if re.match(pattern, source.start, re.DOTALL):
            if said[0] == "JSON" and b'"matrix_type"' in source.path.read_bytes():
                said = _BIOM
            raise refusal(*said)
    if source.start.startswith(b"PK") and zipfile.is_zipfile(source.path):
        raise refusal("a spreadsheet in the ODS or xlsb format", "Save it as xlsx or CSV.")
    return False
