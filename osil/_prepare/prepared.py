"""The prepared study: one AnnData file, and what it says of itself."""

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from osil._autosil.genes import Expression
from osil._core.distances.matrix import ensure_matrix_fits, frozen
from osil._core.distances.metrics import Metric
from osil._core.distances.space import Space, make_space, spans
from osil._core.errors import InputError
from osil._core.types import Floats, Ints
from osil._prepare.annotations import of_receptors
from osil._study.custom_code import resolved_metric

# --- What a prepared file says of itself, in `uns["osil"]`.


FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Description:
    """Every release wrote the fields that have no default.

    Give a new field a default that is true of the files written without it.
    """

    format_version: int
    n: int
    width: int  # of the points, or of the matrix if there are only distances
    metric: str
    ks: list[int]  # the numbers of clusters that the data and the study allow
    axes: list[str]  # of the embedding
    has_matrix: bool
    has_coordinates: bool
    notes: list[str]  # how the file was read and prepared
    warnings: list[str]

    steps: list[str] = field(default_factory=list)  # what was done, for the methods paragraph
    picture: str = ""  # and how the embedding was made
    features: Literal["genes", "measurements"] | None = None  # what X holds, if anything
    genes: int | None = None  # their number, before the choice by variance
    log_base: float = math.e  # of the expression in X
    counts_a_unit: float | None = None  # the reads that one unit of unlogged X stands for
    columns: list[str] | None = None  # of the points, under Gower's distance
    origin: str | None = None  # the annotation that says which file a pooled sample came from
    batch: str | None = None  # the annotation that was corrected for
    labels_column: str | None = None  # the annotation that `obs["label"]` repeats
    own_embedding: bool = False  # whether the embedding came with the file
    over_time: bool = False  # whether the features are times
    subtypes: bool = False
    has_counts: bool = False  # in layers["counts"]
    computed_from: str | None = None  # the genotypes, if the distances are of allele sharing
    has_names: bool = True  # or else `obs["sample"]` has the rows' numbers
    account: dict[str, list[list[str]]] | None = None  # of the reading, as `osil inspect` has it

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Description":
        stored = json.loads(text)
        return cls(**{x.name: stored[x.name] for x in fields(cls) if x.name in stored})


_BLOCK = 2**21  # stored values that are read at once


class Prepared:
    """Reads each part on demand, so that a job holds only what it uses."""

    def __init__(self, path: Path, custom_metric: dict[str, str] | None = None) -> None:
        self._path, self._custom_metric = path, custom_metric
        with h5py.File(path, locking=False) as file:
            self.info = Description.from_json(file["uns/osil"][()])
        if self.info.format_version > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer osil. Upgrade, or delete it.")
        self.n, self.metric = self.info.n, self.info.metric

    @cached_property
    def distance(self) -> Metric:
        """The metric, as the library takes it. The file has only its name, and never names code."""
        return resolved_metric(self.metric, self._custom_metric)

    def array(self, key: str) -> Any:
        with h5py.File(self._path, locking=False) as file:
            return file[key][()] if key in file else None

    @cached_property
    def points(self) -> Floats | None:
        return self.array("obsm/points")

    def frame(self, key: str) -> Any:
        """A data frame, or None."""
        from anndata.io import read_elem  # slow to import, and some jobs need only arrays

        with h5py.File(self._path, locking=False) as file:
            return read_elem(file[key]) if key in file else None

    @cached_property
    def obs(self) -> pd.DataFrame:
        return self.frame("obs")

    def called(self, samples: Any) -> list[str]:
        """As a sentence names them. A bare number would pass for a count."""
        names = self.obs["sample"].to_numpy(object)[samples].tolist()
        if not self.info.has_names:
            return [f"row {number}" for number in names]
        return [f"'{name}'" if name.isdigit() else name for name in names]

    @cached_property
    def annotations(self) -> pd.DataFrame:
        """The file's own columns, and the labels and coordinates if they came from elsewhere."""
        theirs = self.frame("obsm/annotations")
        ours = self.obs.drop(columns=["sample", "cluster"], errors="ignore")
        if theirs is None:
            return ours
        if self.info.labels_column in theirs:
            ours = ours.drop(columns="label")
        ours = ours.drop(columns=[x for x in ours if x in theirs and ours[x].equals(theirs[x])])
        return theirs.join(ours.rename(columns={name: f"{name} (study)" for name in theirs}))

    @property
    def dropped(self) -> pd.DataFrame:
        stored = self.frame("uns/dropped")  # releases 1 and 2 dropped none
        return (
            pd.DataFrame(columns=["sample", "reason"]) if stored is None else stored.infer_objects()
        )

    @cached_property
    def classes(self) -> list[str]:
        return list(self.obs["label"].cat.categories) if "label" in self.obs else []

    @cached_property
    def truth(self) -> Ints:
        """Positions in `classes`; -1 without a label."""
        codes = self.array("obs/label/codes")
        return np.full(self.n, -1) if codes is None else codes.astype(np.int64)

    @property
    def has_genes(self) -> bool:
        return self.info.features == "genes"

    @cached_property
    def feature_names(self) -> list[str]:
        """Of the genes or measurements that describe the samples, if there are any."""
        var = self.frame("var") if self.info.features else None
        return [] if var is None else var["name"].tolist()

    @cached_property
    def unique_feature_names(self) -> list[str]:
        """A repeat gets a number, as in AnnData."""
        if len({*self.feature_names}) == len(self.feature_names):
            return self.feature_names
        from anndata.utils import make_index_unique

        with warnings.catch_warnings(action="ignore"):
            return make_index_unique(pd.Index(self.feature_names, object)).tolist()

    @cached_property
    def feature_ids(self) -> list[str] | None:
        var = self.frame("var")
        return var["id"].tolist() if "id" in var else None

    def feature_blocks(self, unlogged: bool = False) -> Iterator[tuple[slice, Any]]:
        """Their values, for some samples at a time."""
        with h5py.File(self._path, locking=False) as file:
            yield from read_blocks(as_read(file) if unlogged else file["X"])

    @property
    def expression(self) -> Expression | None:
        """If the answer goes on into subtypes, and there are genes to ask of them."""
        if not (self.info.subtypes and self.has_genes):
            return None
        return Expression(self.feature_blocks, of_receptors(self.feature_names))

    def feature_values(self, samples: Ints, columns: Ints) -> Any:
        """Sparse if the features are. The samples must be in rising order."""
        parts = [
            block[samples[(samples >= rows.start) & (samples < rows.stop)] - rows.start][:, columns]
            for rows, block in self.feature_blocks()
        ]
        return sparse.vstack(parts) if sparse.issparse(parts[0]) else np.vstack(parts)

    def matrix(self) -> Floats:
        """The stored one, or else a new one."""
        if not self.info.has_matrix:
            return self.space().matrix()
        ensure_matrix_fits(self.n)
        return frozen(self.array("obsp/distances"))

    def space(self) -> Space:
        if self.info.has_matrix:
            return Space(self.matrix(), "precomputed")
        return make_space(self.points, self.distance)


def as_read(file: h5py.File) -> Any:
    """The values before any recipe."""
    return next(file[part] for part in ("layers/counts", "layers/unlogged", "X") if part in file)


def read_blocks(stored: Any) -> Iterator[tuple[slice, Any]]:
    """Some rows of an h5ad file's matrix at a time. They are sparse if it is."""
    from anndata.io import sparse_dataset

    if isinstance(stored, h5py.Dataset):
        matrix, size = stored.astype(float), stored.size
        n = len(stored)
    else:
        matrix, size = sparse_dataset(stored), stored["data"].size
        n = matrix.shape[0]
    for rows in spans(0, n, max(_BLOCK * n // max(size, 1), 1)):
        yield rows, matrix[rows]
