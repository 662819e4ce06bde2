"""AnnData's HDF5 files."""

from osil._read.formats import annotated
from osil._read.formats.hdf5 import hdf5_file, top_level
from osil._read.options import Source
from osil._read.table import Table


def fits(source: Source) -> bool:
    names = top_level(source) or set()
    return "obs" in names and "mod" not in names and "_NCProperties" not in names


def contents(source: Source) -> annotated.Contents:
    with hdf5_file(source) as file:
        return annotated.contents(file)


def read(source: Source) -> Table:
    with hdf5_file(source) as file:
        return annotated.from_group(file, source.options.select, "h5ad")
