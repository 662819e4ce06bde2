"""QIIME 2's artifacts (.qza): a zip, in which the data lie beside their provenance."""

from dataclasses import replace

from scipy import sparse

from osil._base.errors import InputError
from osil._read.formats import delimited
from osil._read.formats.hdf5 import hdf5_file
from osil._read.lookup import listed
from osil._read.options import Source
from osil._read.table import Axis, Table


def fits(source: Source) -> bool:
    return (source.path / "VERSION").is_file() and (source.path / "metadata.yaml").is_file()


def read(source: Source) -> Table:
    files = {path.name: path for path in sorted((source.path / "data").iterdir())}
    path = files.get("distance-matrix.tsv")
    if path:
        options = replace(source.options, kind="distances", header=True)
        table = delimited.read(Source(path, source.origin, path.read_bytes()[:4096], options))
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
