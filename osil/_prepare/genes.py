"""The genes' symbols, and which of them are mitochondrial."""

import re

import numpy as np

from osil._base.types import Flags
from osil._read.lookup import find
from osil._read.table import Table, as_text
from osil._read.text.numbers import is_missing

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


def names_and_ids(table: Table, symbols: str | None) -> tuple[list[str] | None, list[str] | None]:
    """What to show for each gene, and its id if the file has both."""
    genes = table.columns
    if not symbols or genes.names is None:
        ids = genes.info.get("gene_ids")
        return genes.names, None if ids is None else [*map(as_text, ids)]
    pairs = zip(map(as_text, genes.info[find(symbols, genes.info)]), genes.names, strict=True)
    return [name if is_missing(symbol) else symbol for symbol, name in pairs], genes.names


def mitochondrial(names: list[str]) -> Flags:
    plain = {name: match[1].upper() for name in names if (match := _UNPREFIXED.fullmatch(name))}
    if {*plain.values()} <= {"COX1", "COX2"}:  # alone, they are the old names of PTGS1 and PTGS2
        plain = {}
    return np.array([name in plain or bool(_MITOCHONDRIAL.fullmatch(name)) for name in names], bool)
