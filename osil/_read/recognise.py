"""Tell a file's format from its content, never its name."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from osil._core.errors import InputError, blaming
from osil._read.files import unpacked
from osil._read.formats import (
    anndata,
    climate,
    distances,
    genotypes,
    hdf5,
    omics,
    r,
    single_cells,
    spreadsheets,
)
from osil._read.formats.anndata import Contents
from osil._read.formats.shared import refuse_foreign
from osil._read.options import Options, Source
from osil._read.table import Table


class Format(NamedTuple):
    fits: Callable[[Source], object]
    read: Callable[[Source], Table]
    has_parts: bool = False  # whether `select` means something
    contents: Callable[[Source], Contents] | None = None  # if it holds an AnnData


# The first that fits is used.
_FOLDERS = (
    Format(anndata.is_anndata_zarr, anndata.read_zarr, True, anndata.zarr_contents),
    Format(omics.is_qiime, omics.read_qiime),
    Format(spreadsheets.is_arrow, spreadsheets.read_arrow),
)
FORMATS = (
    *_FOLDERS,
    Format(anndata.is_h5ad, anndata.read_h5ad, True, anndata.h5ad_contents),
    Format(anndata.is_h5mu, anndata.read_h5mu, True, anndata.h5mu_contents),
    Format(anndata.is_loom, anndata.read_loom, has_parts=True),
    Format(single_cells.is_cellbender, single_cells.read_cellbender, has_parts=True),
    Format(single_cells.is_tenx_h5, single_cells.read_tenx_h5, has_parts=True),
    Format(r.is_r, r.read_r, has_parts=True),
    Format(spreadsheets.is_excel, spreadsheets.read_excel, has_parts=True),
    Format(spreadsheets.is_npy, spreadsheets.read_npy),
    Format(climate.is_netcdf, climate.read_netcdf, has_parts=True),
    Format(hdf5.is_hdf5, hdf5.read_hdf5, has_parts=True),
    Format(spreadsheets.is_survey, spreadsheets.read_survey),
    Format(genotypes.is_vcf, genotypes.read_vcf),
    Format(distances.is_nexus, distances.read_nexus),
    Format(single_cells.is_matrix_market, single_cells.read_matrix_market),
    Format(refuse_foreign, spreadsheets.read_delimited),  # it raises, or does not fit
    Format(omics.is_gct, omics.read_gct),
    Format(omics.is_geo, omics.read_geo),
    Format(spreadsheets.is_arff, spreadsheets.read_arff),
    Format(omics.is_mothur, omics.read_mothur, has_parts=True),
    Format(omics.is_maxquant, omics.read_maxquant, has_parts=True),
    Format(single_cells.is_rhapsody, single_cells.read_rhapsody),
    Format(genotypes.is_plink_raw, genotypes.read_plink_raw),
    Format(genotypes.is_plink_dist, genotypes.read_plink_dist),
    Format(genotypes.is_hapmap, genotypes.read_hapmap),
    Format(genotypes.is_genalex, genotypes.read_genalex),
    Format(genotypes.is_structure, genotypes.read_structure),
    Format(distances.is_phylip, distances.read_phylip),
    Format(spreadsheets.is_delimited, spreadsheets.read_delimited),
)


@contextmanager
def opened(origin: Path, options: Options) -> Iterator[Source]:
    """An archive of several files opens as a folder."""
    with ExitStack() as stack:
        if options.cache:
            path = options.cache.unpacked(origin, options.max_unpacked_gib)
        else:
            path = stack.enter_context(unpacked(origin, options.max_unpacked_gib))
        if path.is_dir():
            yield Source(path, origin, b"", options)
            return
        with path.open("rb") as file:
            yield Source(path, origin, file.read(4096), options)


def contents_of(origin: Path, options: Options) -> Contents:
    """Empty if the file holds no AnnData."""
    with blaming(origin), opened(origin, options) as source:
        readers = (form.contents for form in FORMATS if form.contents and form.fits(source))
        return next((contents(source) for contents in readers), Contents())


def is_folder(source: Source) -> bool:
    """Of several files, and no format's own."""
    return source.path.is_dir() and not any(form.fits(source) for form in _FOLDERS)


def read_table(source: Source) -> Table:
    form, select = next(form for form in FORMATS if form.fits(source)), source.options.select
    if select and not form.has_parts:
        raise InputError(
            f"it is one table, with no part like '{select}'. Remove `select` or `obsm`."
        )
    return form.read(source)
