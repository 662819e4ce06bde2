"""What a file says beside its data: annotations, the genes' symbols, and batches."""

import re
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError, require
from osil._core.types import Flags, Floats
from osil._infer.patterns import TECHNICAL
from osil._read.decisions import Step, find
from osil._read.table import Table, as_text
from osil._read.text.numbers import is_missing

# --- What the file says of its samples or genes beside the data, as columns that h5ad can hold.


def own_annotations(info: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    columns = {storable(name): typed(cells) for name, cells in info.items()}
    return pd.DataFrame(columns, index)


def storable(name: Any) -> str:
    text = str(name).replace("/", "∕")  # HDF5 would read a path
    return f"column {text}" if text in ("", ".", "_index") else text


def typed(cells: Any) -> Any:
    if isinstance(cells, pd.Series) and (cells.dtype.kind in "biuf" or cells.dtype == "category"):
        return cells.array
    texts = pd.Series([*map(as_text, cells)], dtype=object)
    texts = texts.mask(texts.map(is_missing))
    numbers = pd.to_numeric(texts, errors="coerce")
    # "007" and twenty digits are names, which a number would change.
    if (numbers.map(as_text) == texts.fillna("").str.removesuffix(".0")).all():
        return numbers.to_numpy()
    return pd.Categorical(texts)


# --- The genes' symbols, and which of them are mitochondrial or of receptors.


_GENOME = r"(?:.*[_-])?"  # before each gene, if there are several; Seurat turns its _ into -
_MITOCHONDRIAL = re.compile(
    r"(.*_)?(mt[-:.][a-z].*|ATMG\d+)"
    rf"|{_GENOME}mt-(nd[1-6]l?|cox?[1-3]|atp[68]|cyt?b|rnr[12]|t[a-z][12]?)"
    rf"|{_GENOME}(nduo-[1-6]|ndfl-4|ctc-[1-3]|ctb-1|atp-6)"  # the worm's
    # The thirteen proteins of humans and of mice, for files that have only Ensembl's ids.
    rf"|{_GENOME}ENSG00000(198(695|712|727|763|786|804|840|886|888|899|938)|212907|228253)(\.\d+)?"
    rf"|{_GENOME}ENSMUSG000000(643(41|45|51|54|56|57|58|60|63|67|68|70)|65947)(\.\d+)?",
    re.IGNORECASE,
)
# As NCBI names them, and Ensembl those of most animals.
_UNPREFIXED = re.compile(rf"{_GENOME}(ND[1-6]|ND4L|COX[1-3]|ATP[68]|CYTB)", re.IGNORECASE)
# The V, D and J segments, in which the clones of one type differ.
_RECEPTOR = re.compile(rf"{_GENOME}((TR[ABGD]|IG[HKL])[VDJ]|Tcrg-[VJ])\d.*", re.IGNORECASE)


def names_and_ids(table: Table, symbols: str | None) -> tuple[list[str] | None, list[str] | None]:
    """What to show for each gene, and its id if the file has both."""
    genes = table.columns
    if not symbols or genes.names is None:
        ids = genes.info.get("gene_ids")
        return genes.names, None if ids is None else [*map(as_text, ids)]
    pairs = zip(map(as_text, genes.info[find(symbols, genes.info)]), genes.names, strict=True)
    return [name if is_missing(symbol) else symbol for symbol, name in pairs], genes.names


def of_receptors(names: Iterable[str]) -> Flags:
    """The variable genes of T-cell and B-cell receptors."""
    return np.array([bool(_RECEPTOR.fullmatch(name)) for name in names], bool)


def mitochondrial(names: list[str]) -> Flags:
    plain = {name: match[1].upper() for name in names if (match := _UNPREFIXED.fullmatch(name))}
    if {*plain.values()} <= {"COX1", "COX2"}:  # alone, they are the old names of PTGS1 and PTGS2
        plain = {}
    return np.array([name in plain or bool(_MITOCHONDRIAL.fullmatch(name)) for name in names], bool)


# --- Columns that look technical, and Harmony's correction for one (Korsunsky et al., 2019).


_FEWEST = 3  # samples in the usual batch; a column with fewer names them


def technical_columns(columns: Mapping[str, Any], n: int) -> list[str]:
    named = (str(name) for name in columns if TECHNICAL.fullmatch(str(name)))
    return [name for name in named if 1 < pd.Series(columns[name]).nunique() <= n / _FEWEST]


def categories_of(columns: Mapping[str, Any], name: str) -> pd.Categorical:
    """In order of appearance; a gap is a category too."""
    codes, levels = pd.factorize(pd.Series(columns[find(name, columns)]), use_na_sentinel=False)
    texts = pd.Series([as_text(level) or "(none)" for level in levels], dtype=object)
    return pd.Categorical(texts.to_numpy()[codes], texts.unique())


def harmonised(points: Floats, columns: Mapping[str, Any], name: str, notes: list[str]) -> Floats:
    batches = categories_of(columns, name)
    count = len(batches.categories)
    if not 1 < count <= len(points) / _FEWEST:
        raise InputError(
            f"batch: '{name}' has {count:,} different value(s) among {len(points):,} samples. "
            f"Correction needs two batches or more, with {_FEWEST} samples each on average."
        )
    run = require("harmonypy", "`batch`").run_harmony
    # Harmony's own choice, which rounds to no cluster at all for 15 samples or fewer.
    clusters = min(max(round(len(points) / 30), 1), 100)
    # One thread, so that no sum depends on the cores.
    settings = {"nclust": clusters, "verbose": False, "random_state": 0, "ncores": 1}
    # It takes the samples to be the columns whenever their number fits.
    harmony = run(points.T, pd.DataFrame({"batch": batches}), "batch", **settings)
    tool = f"harmonypy {version('harmonypy')}"
    said = (
        f"These were corrected for '{name}' ({count:,} batches) with {tool}, which implements "
        "Harmony2 (Korsunsky et al., 2019; Patikas et al., 2026)."
    )
    notes.append(Step(f"corrected for '{name}' with Harmony2 ({tool})", said))
    return np.array(harmony.Z_corr, float)
