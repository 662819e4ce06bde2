"""AnnData's Zarr stores."""

from typing import Any

from osil._base.errors import require
from osil._read.formats import annotated
from osil._read.members import is_zarr
from osil._read.options import Source
from osil._read.table import Table


def fits(source: Source) -> bool:
    return is_zarr(source.path) and (source.path / "obs").is_dir()


def _group(source: Source) -> Any:
    return require("zarr", "Reading Zarr").open_group(source.path, mode="r")


def contents(source: Source) -> annotated.Contents:
    return annotated.contents(_group(source))


def read(source: Source) -> Table:
    return annotated.from_group(_group(source), source.options.select, "Zarr")
