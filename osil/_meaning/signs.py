"""Signs in the names that a table holds genes, cells, taxa or stations."""

import re
from collections import Counter
from statistics import median

from osil._meaning import vocabulary
from osil._read.table import Axis

_GENE_HEADING = re.compile(
    r"((ensembl|ens|entrez|hugo|hgnc|pg)[ ._]?)?(gene|protein|probe|transcript|mirna|symbol).*"
    r"|id_ref|locus[ ._]?(tag|id)?|tracking_id|target_id",
    re.IGNORECASE,
)
# Ensembl, Affymetrix, Illumina, RefSeq, FlyBase, WormBase, TAIR, UniProt, yeast, miRBase, Trinity.
GENE_ID = re.compile(
    r"ENS[A-Z]*[GTP]\d{6,}.*|\d+(_[a-z])?_at|ILMN_\d+|[NX][MR]_\d+.*|FBgn\d+|WBGene\d+"
    r"|AT[1-5CM]G\d{5}.*|[OPQ]\d[A-Z\d]{3}\d([-;].*)?|Y[A-P][LR]\d{3}[CW].*|\w{3}-(miR|let)-.*"
    r"|TRINITY_.*|(X?LOC|MSTRG)[._]?\d+|\w+\d\d[gG]\d{5,}.*|(?i:gene|protein|probe)[ ._-]?\d+"
)
_BARCODE = re.compile(r"(?![ACGT]{50}).*[ACGT]{12}.*")
_LIBRARY = re.compile(r"TCGA[-.].*|GTEX[-.].*|(GSM|[SED]RR)\d{4,}.*|.*\.[bs]am")
_CELL = re.compile(r"(?i:cell)[ ._-]?\d+")
_SYMBOL = re.compile(r"[A-Z][A-Za-z]+[\dA-Za-z.-]*")
_TAXON_ID = re.compile(
    r"(?i:(z?otu|asv|esv|taxon|species|spp?)[ ._-]?\d+).*|(.*[|;])?\s*([dkpcofgst]|D_\d)__.*"
    r"|[dk]_[A-Z][a-z]+(\|.*)?|(Bacteria|Archaea|Eukaryota|Fungi)[;|].*|[0-9a-f]{32}|[ACGT]{50,}"
)
_BINOMIAL = re.compile(
    r"[A-Z][a-z]+[ ._]+spp?\.?[ ._]?\d*|[A-Z][a-z]+([aeiox]|[aeiouy]s|um|[oe][nr])[ ._]+[a-z]{2,}"
    r"(a|ae|i|is|us|um|[ae]ns|[ei]x|[eo]r|on|ides|ense|ale|are)([ ._].*)?"
)
_GENUS = re.compile(r"[A-Z][a-z]+(ceae|idae|ales|bacter\w*|coccus|monas|ella|cillus|ium|ia|ides)")
# As Achimill, PHTHIR, Poa.pra and Re_hi.
_SHORTENED = re.compile(r"[A-Z]([A-Za-z]{5,7}|[A-Za-z]{1,3}[ ._][A-Za-z]{2,4})\d*")
_TAXON_HEADING = re.compile(r"(?i)#?(z?otu|asv|tax[oa]|species|genus|clade|lineage).*")
_PLOT = re.compile(r"(?i)(site|plot|quadrat|relev[eé]|transect|trap|stand|pond)s?([ ._-]?\w{0,4})?")
_LOOKED_AT = 2000  # names


def mostly(names: list[str] | None, rule: re.Pattern[str], share: float = 0.5) -> bool:
    some = (names or [])[:: len(names or ()) // _LOOKED_AT + 1]
    return sum(bool(rule.fullmatch(name)) for name in some) > share * len(some)


def _headed(axis: Axis, rule: re.Pattern[str]) -> str | None:
    """The heading of a column that tells the rows apart, if it is of this sort."""
    keys = (str(key) for key in axis.info if rule.fullmatch(str(key)))
    return next((key for key in keys if 2 * len(set(axis.info[key])) > len(axis.info[key])), None)


def of_genes(axis: Axis) -> str | None:
    if axis.names and mostly(axis.names, GENE_ID):
        return f"ids such as '{axis.names[len(axis.names) // 2]}'"
    heading = _headed(axis, _GENE_HEADING)
    return heading and f"the heading '{heading}'"


def of_libraries(axis: Axis) -> str | None:
    """Barcodes, or the accessions of sequenced samples."""
    if axis.names and (are_cells(axis) or mostly(axis.names, _LIBRARY)):
        return f"samples such as '{axis.names[0]}'"
    return None


def are_cells(axis: Axis) -> bool:
    return mostly(axis.names, _BARCODE) or mostly(axis.names, _CELL)


def of_symbols(axis: Axis) -> str | None:
    """A weak sign. Symbols are short and shouted; samples are numbered from a stem or two."""
    names = (axis.names or [])[:: len(axis.names or ()) // _LOOKED_AT + 1]
    stems = {re.sub(r"[\d_.-].*", "", name) for name in names}
    coded = sum(name.isupper() or name[-1:].isdigit() for name in names) > len(names) / 2
    symbols = coded and len(stems) > 2 and median(map(len, stems)) < 6 and mostly(names, _SYMBOL)
    if symbols or mostly(names, re.compile(r"[Gg]\d+")):
        return f"names such as '{names[len(names) // 2]}'"
    return None


def is_taxon_id(name: str) -> bool:
    return bool(_TAXON_ID.fullmatch(name))


def is_binomial(name: str) -> bool:
    return bool(_BINOMIAL.fullmatch(name))


def of_taxa(axis: Axis) -> str | None:
    names = axis.names or []
    for rule, share in ((_TAXON_ID, 0.5), (_BINOMIAL, 0.5), (_GENUS, 0.3)):
        if mostly(names, rule, share):
            return f"names such as '{next(filter(rule.fullmatch, names))[:40]}'"
    heading = _headed(axis, _TAXON_HEADING)
    return heading and f"the heading '{heading}'"


def of_plots(samples: Axis, features: Axis) -> str | None:
    """A weak sign of taxa: the samples are plots, or the names are shortened to one length."""
    names = features.names or [""]
    count = Counter(len(x.rstrip("0123456789")) for x in names).most_common(1)[0][1]
    if count > 0.8 * len(names) and mostly(names, _SHORTENED, 0.8) and not share_a_stem(names):
        typical = (x for x in names[len(names) // 2 :] + names if _SHORTENED.fullmatch(x))
        return f"names such as '{next(typical)}'"
    if samples.names and mostly(samples.names, _PLOT):
        return f"samples such as '{samples.names[0]}'"
    heading = _headed(samples, _PLOT)
    return heading and f"the heading '{heading}'"


def of_stations(axis: Axis) -> bool:
    return mostly(axis.names, vocabulary.STATION) or bool(_headed(axis, vocabulary.STATION))


def share_a_stem(names: list[str]) -> bool:
    """As pixels, wavelengths and a battery's items do. V1, V2 and x1, x2 say nothing."""
    stems = Counter(re.sub(r"[\d._ -]+", "", name) for name in names if re.search(r"\d", name))
    stem, count = stems.most_common(1)[0] if stems else ("", 0)
    plain = stem.lower() in ("v", "x", "a", "f", "var", "col", "column", "feature", "attr")
    return count > max(0.9 * len(names), 3) and not plain
