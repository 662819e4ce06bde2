"""MuData files. `select` takes a modality, a part of the RNA's, or both: `prot/layers/counts`."""

import re
from typing import Any

from osil._base.errors import InputError
from osil._read.formats import annotated
from osil._read.formats.hdf5 import hdf5_file, top_level
from osil._read.lookup import listed
from osil._read.options import Source
from osil._read.table import Table

_RNA = re.compile(r"(sc|sn|m)?rna.*|gex|gene.?expression", re.IGNORECASE)


def fits(source: Source) -> bool:
    return "mod" in (top_level(source) or ())


def _chosen(file: Any, select: str | None) -> tuple[str, str | None]:
    names, (first, _, rest) = [*file["mod"]], (select or "").partition("/")
    if first in names:
        return first, rest
    candidates = [*filter(_RNA.fullmatch, names)] or names
    if len(candidates) != 1:
        raise InputError(
            f"it has the modalities {listed(candidates)}. Name one with `select` (--select)."
        )
    return candidates[0], select


def contents(source: Source) -> annotated.Contents:
    with hdf5_file(source) as file:
        return annotated.contents(file["mod"][_chosen(file, source.options.select)[0]])


def read(source: Source) -> Table:
    with hdf5_file(source) as file:
        name, part = _chosen(file, source.options.select)
        table = annotated.from_group(file["mod"][name], part, f"h5mu, modality '{name}'")
        if "obs" in file and (shared := annotated.load(file["obs"])).index.is_unique:
            common = shared.loc[:, [":" not in key for key in shared]]  # the others are copies
            table.rows.info = dict(common.reindex(table.rows.names).items()) | table.rows.info
    return table
