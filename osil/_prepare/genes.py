"""Tell genes by their names."""

import re

import numpy as np

from osil._base.types import Flags
from osil._read.lookup import find
from osil._read.table import Axis, Table, as_text
from osil._read.text.numbers import is_missing

_SYMBOLS = re.compile(
    r"(external_)?gene[ ._]?(short_)?(names?|symbols?)|(hugo_|hgnc_|mgi_)?symbols?|feature_name"
    r"|genes?|pg\.genes",
    re.IGNORECASE,
)
_HEADING = re.compile(
    r"((ensembl|entrez|hugo|hgnc|pg)[ ._]?)?(gene|protein|probe|transcript|mirna|symbol).*|id_ref",
    re.IGNORECASE,
)
# Ensembl, Affymetrix, Illumina, RefSeq, FlyBase, WormBase, TAIR and UniProt.
_ID = re.compile(
    r"ENS[A-Z]*[GTP]\d{6,}.*|\d+(_[a-z])?_at|ILMN_\d+|[NX][MR]_\d+.*|FBgn\d+|WBGene\d+"
    r"|AT[1-5CM]G\d{5}.*|[OPQ]\d[A-Z\d]{3}\d([-;].*)?|(?i:gene|protein|probe)[ ._-]?\d+"
)
_BARCODE = re.compile(r"(?![ACGT]{50}).*[ACGT]{12}.*")
_SAMPLE = re.compile(r"TCGA[-.].*|GTEX[-.].*|(GSM|[SED]RR)\d{4,}.*")
_SYMBOL = re.compile(r"[A-Z][A-Za-z]+[\dA-Za-z.-]*")
_MITOCHONDRIAL = re.compile(r"(.*_)?(mt[-:.][a-z].*|ATMG\d+)", re.IGNORECASE)
# The thirteen human proteins, for files that have only Ensembl's ids.
_MITOCHONDRIAL_IDS = re.compile(
    r"ENSG00000(198(695|712|727|763|786|804|840|886|888|899|938)|212907|228253)(\.\d+)?"
)
_TAXON = re.compile(
    r"(?i:(z?otu|asv|taxon|species|sp)[ ._-]?\d+)|[A-Z][a-z]*[ ._]+[a-z]{2}.*|.*[dkpcofgs]__.*"
    r"|[0-9a-f]{32}|[ACGT]{50,}"
)
_WORD = re.compile(r"[A-Za-z][a-z ._]{3,}")
_LOOKED_AT = 2000


def _mostly(names: list[str] | None, rule: re.Pattern[str]) -> bool:
    some = (names or [])[:: len(names or ()) // _LOOKED_AT + 1]
    return 2 * sum(bool(rule.fullmatch(name)) for name in some) > len(some)


def are_named_genes(axis: Axis) -> bool:
    """By their ids, or by the heading above them."""
    headed = (key for key in axis.info if _HEADING.fullmatch(str(key)))
    return _mostly(axis.names, _ID) or any(
        len(set(axis.info[key])) > len(axis.info[key]) / 2 for key in headed
    )


def are_named_samples(axis: Axis) -> bool:
    """Barcodes, or the accessions of sequenced samples."""
    return are_barcodes(axis) or _mostly(axis.names, _SAMPLE)


def are_barcodes(axis: Axis) -> bool:
    return _mostly(axis.names, _BARCODE)


def are_taxa(axis: Axis) -> bool:
    """Binomials, OTUs and the like, or plain words; many genes' symbols have digits."""
    names = axis.names or []
    headed = any(
        re.fullmatch(r"(?i)#?(otu|asv|tax|species|genus).*", str(key)) for key in axis.info
    )
    words = sum(bool(_WORD.fullmatch(name)) for name in names) > 0.9 * len(names)
    return headed or words or _mostly(names, _TAXON)


def may_be_symbols(axis: Axis) -> bool:
    """Samples are numbered from a stem or two, and are seldom shouted."""
    names = axis.names or []
    stems = {re.sub(r"[\d_.-].*", "", name) for name in names[:: len(names) // _LOOKED_AT + 1]}
    coded = sum(name.isupper() or name[-1:].isdigit() for name in names) > len(names) / 2
    return _mostly(names, _SYMBOL) and len(stems) > 2 and coded


def symbol_column(genes: Axis) -> str | None:
    """The column that holds symbols, if the genes' names are something else."""
    for key, column in genes.info.items():
        cells = [*map(as_text, column)]
        described = key == "Description" and _mostly(genes.names, _ID)  # as in GTEx's GCT files
        if (_SYMBOLS.fullmatch(str(key)) or described) and cells != genes.names:
            filled = [cell for cell in cells if not is_missing(cell)]
            if _mostly(filled, re.compile(r"\S*[^\d\s]\S*")) and not _mostly(filled, _ID):
                return str(key)
    return None


def names_and_ids(table: Table, symbols: str | None) -> tuple[list[str] | None, list[str] | None]:
    """What to show for each gene, and its id if the file has both."""
    genes = table.columns
    if symbols is None or genes.names is None:
        ids = genes.info.get("gene_ids")
        return genes.names, None if ids is None else [*map(as_text, ids)]
    pairs = zip(map(as_text, genes.info[find(symbols, genes.info)]), genes.names, strict=True)
    return [name if is_missing(symbol) else symbol for symbol, name in pairs], genes.names


def mitochondrial(names: list[str]) -> Flags:
    rules = _MITOCHONDRIAL, _MITOCHONDRIAL_IDS
    return np.array([any(rule.fullmatch(name) for rule in rules) for name in names], bool)
