"""The prepared study: one AnnData file. docs/outputs.md describes its layout."""

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from osil._distances.matrix import ensure_matrix_fits, frozen
from osil._distances.space import Space, make_space
from osil._errors import InputError
from osil._types import Floats

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


class Prepared:
    """Reads each part on demand, so that a job holds only what it uses."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with h5py.File(path, locking=False) as file:
            self.info: dict[str, Any] = json.loads(file["uns/osil"][()])
        if self.info["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer osil. Upgrade, or delete it.")
        self.n: int = self.info["n"]
        self.metric: str = self.info["metric"]

    def array(self, key: str) -> Any:
        with h5py.File(self._path, locking=False) as file:
            return file[key][()] if key in file else None

    @cached_property
    def points(self) -> Floats | None:
        return self.array("obsm/points")

    @cached_property
    def obs(self) -> "pd.DataFrame":
        from anndata.io import read_elem

        with h5py.File(self._path, locking=False) as file:
            return read_elem(file["obs"])

    def features(self) -> Any:
        """An AnnData of the genes or measurements that describe the samples, if there are any."""
        from anndata import AnnData
        from anndata.io import read_elem

        if not self.info.get("features"):
            return None
        with h5py.File(self._path, locking=False) as file:
            return AnnData(read_elem(file["X"]), var=read_elem(file["var"]))

    def matrix(self) -> Floats:
        ensure_matrix_fits(self.n)
        return frozen(self.array("obsp/distances"))

    def space(self) -> Space:
        if self.info["has_matrix"]:
            return Space(self.matrix(), "precomputed")
        return make_space(self.points, self.metric)
