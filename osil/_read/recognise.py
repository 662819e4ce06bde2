"""Tell a file's format from its content, never its name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from osil._errors import InputError, blaming
from osil._read.foreign import refuse_foreign
from osil._read.formats import (
    arff,
    arrow,
    delimited,
    excel,
    gct,
    geo,
    h5ad,
    matrix_market,
    mothur,
    npy,
    phylip,
    r,
    tenx_folder,
    tenx_h5,
)
from osil._read.formats.hdf5 import hdf5_file
from osil._read.options import Options, Source
from osil._read.table import Table
from osil._read.unpack import unpacked


class Format(NamedTuple):
    fits: Callable[[Source], object]
    read: Callable[[Source], Table]
    has_parts: bool = False  # whether `select` means something


# The first that fits is used.
FORMATS = (
    Format(tenx_folder.fits, tenx_folder.read, has_parts=True),
    Format(h5ad.fits, h5ad.read, has_parts=True),
    Format(tenx_h5.fits, tenx_h5.read, has_parts=True),
    Format(r.fits, r.read, has_parts=True),
    Format(excel.fits, excel.read, has_parts=True),
    Format(npy.fits, npy.read),
    Format(arrow.fits, arrow.read),
    Format(matrix_market.fits, matrix_market.read),
    Format(refuse_foreign, delimited.read),  # it raises, or does not fit
    Format(gct.fits, gct.read),
    Format(geo.fits, geo.read),
    Format(arff.fits, arff.read),
    Format(mothur.fits, mothur.read, has_parts=True),
    Format(phylip.fits, phylip.read),
    Format(delimited.fits, delimited.read),
)


@contextmanager
def opened(origin: Path, options: Options) -> Iterator[Source]:
    if origin.is_dir():
        yield Source(origin, origin, b"", options)
        return
    with unpacked(origin, options.max_unpacked_gib) as path, path.open("rb") as file:
        yield Source(path, origin, file.read(4096), options)


def h5ad_parts(origin: Path) -> list[str]:
    """What `select` can name; nothing if the file is not h5ad."""
    with blaming(origin), opened(origin, Options()) as source:
        if not h5ad.fits(source):
            return []
        with hdf5_file(source) as file:
            return [*h5ad.parts(file)]


def read_table(origin: Path, options: Options) -> Table:
    with opened(origin, options) as source:
        found = next(form for form in FORMATS if form.fits(source))
        if options.select and not found.has_parts:
            raise InputError(
                f"it is one table, with no part like '{options.select}'. Remove `select` or `obsm`."
            )
        return found.read(source)
