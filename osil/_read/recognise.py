"""Tell a file's format from its content, never its name."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from osil._base.errors import InputError, blaming
from osil._read.foreign import refuse_foreign
from osil._read.formats import (
    arff,
    arrow,
    cellbender,
    delimited,
    excel,
    gct,
    genalex,
    geo,
    h5ad,
    h5mu,
    hapmap,
    loom,
    matrix_market,
    maxquant,
    mothur,
    netcdf,
    nexus,
    npy,
    phylip,
    plink,
    qiime,
    r,
    rhapsody,
    structure,
    surveys,
    tenx_h5,
    vcf,
    zarr,
)
from osil._read.formats.annotated import Contents
from osil._read.options import Options, Source
from osil._read.table import Table
from osil._read.unpack import unpacked


class Format(NamedTuple):
    fits: Callable[[Source], object]
    read: Callable[[Source], Table]
    has_parts: bool = False  # whether `select` means something
    contents: Callable[[Source], Contents] | None = None  # if it holds an AnnData


# The first that fits is used.
_FOLDERS = (
    Format(zarr.fits, zarr.read, True, zarr.contents),
    Format(qiime.fits, qiime.read),
    Format(arrow.fits, arrow.read),
)
FORMATS = (
    *_FOLDERS,
    Format(h5ad.fits, h5ad.read, True, h5ad.contents),
    Format(h5mu.fits, h5mu.read, True, h5mu.contents),
    Format(loom.fits, loom.read, has_parts=True),
    Format(cellbender.fits, cellbender.read, has_parts=True),
    Format(tenx_h5.fits, tenx_h5.read, has_parts=True),
    Format(r.fits, r.read, has_parts=True),
    Format(excel.fits, excel.read, has_parts=True),
    Format(npy.fits, npy.read),
    Format(netcdf.fits, netcdf.read, has_parts=True),
    Format(surveys.fits, surveys.read),
    Format(vcf.fits, vcf.read),
    Format(nexus.fits, nexus.read),
    Format(matrix_market.fits, matrix_market.read),
    Format(refuse_foreign, delimited.read),  # it raises, or does not fit
    Format(gct.fits, gct.read),
    Format(geo.fits, geo.read),
    Format(arff.fits, arff.read),
    Format(mothur.fits, mothur.read, has_parts=True),
    Format(maxquant.fits, maxquant.read, has_parts=True),
    Format(rhapsody.fits, rhapsody.read),
    Format(plink.fits_genotypes, plink.read_genotypes),
    Format(plink.fits_distances, plink.read_distances),
    Format(hapmap.fits, hapmap.read),
    Format(genalex.fits, genalex.read),
    Format(structure.fits, structure.read),
    Format(phylip.fits, phylip.read),
    Format(delimited.fits, delimited.read),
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
