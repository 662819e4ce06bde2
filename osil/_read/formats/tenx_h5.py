"""Cell Ranger's .h5 files. `select` names a genome."""

from osil._base.errors import InputError, require
from osil._read.formats.hdf5 import ensure_fits, hdf5_file, top_level
from osil._read.lookup import find, listed
from osil._read.options import Source
from osil._read.steps import Step
from osil._read.table import Axis, Table


def _groups(source: Source) -> list[str]:
    with hdf5_file(source) as file:
        return [name for name, part in file.items() if hasattr(part, "keys") and "barcodes" in part]


def fits(source: Source) -> bool:
    return top_level(source) is not None and bool(_groups(source))


def read(source: Source) -> Table:
    genomes, select = _groups(source), source.options.select
    with hdf5_file(source) as file:
        ensure_fits(file)
        if genomes == ["matrix"]:  # since Cell Ranger 3, one matrix holds every genome
            genomes = sorted({x.decode() for x in file.get("matrix/features/genome", ())[:] if x})
        elif len(genomes) > 1 and not select:
            raise InputError(
                f"it holds the genomes {listed(genomes)}. Name one with `select` (--select)."
            )
        genome = select and find(select, genomes, "genome")
        scanpy = require("scanpy", "Reading 10x files")
        readers = getattr(scanpy, "io", scanpy)  # they moved in scanpy 1.13
        cells = readers.read_10x_h5(source.path, genome=genome, gex_only=False)
    notes = ["10x HDF5"]
    if genome:
        notes = [Step(f"10x HDF5, genome {genome}", f"Only the genes of {genome} were used.")]
    return Table(cells.X, Axis.of(cells.obs), Axis.of(cells.var), notes, "rows", of_cells=True)
