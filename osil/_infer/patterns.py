"""What the names and the values of rows and columns look like."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._read.options import Options
from osil._read.table import Axis, Table, some_cells
from osil._read.text.numbers import fraction_shares
from osil._read.vocabulary import CALENDAR, any_of, calendar

# --- What tools and people call the rows and columns that are no plain measurements.


# These may also be measurements, unless they are whole numbers that never repeat.
NUMBERING = any_of(
    r"(plot|site|tag|ring|well|run|specimen|accession|record|case|serial|code|key|participant"
    r"|animal|tree|customer|zip|postcode|fips)([ ._]?(no|nr|num|number|code))?\.?",
    r".+nummer|idno|seqn|(case|resp|respondent|subj|person|user|hh|p)id",
)
# Whose rows they are. These may repeat.
SUBJECT = any_of(
    r"(subj(ect)?|patient|participant|individual|person|animal|user|customer|client|respondent)"
    r"([ ._-]?(id|no|nr|num|number|code|name))?\.?"
)
FEWEST_SUBJECTS = 10  # fewer are classes, as under "animal"
LABEL = any_of(
    "labels?|class|cluster|target|group|type|species|kind|variety|truth|outcome|diagnosis",
    ".+[ ._-](label|cluster)",
    "((is|has)[ ._]?)?(churn(ed)?|attrition|exited|default(ed)?|fraud|survived|died)",
)
AXIS = any_of(
    r"(wave[ ._]?(length|number)s?|raman[ ._]?shift|(chemical[ ._]?)?shift|lambda|nm|ppm|m/?z"
    r"|cm\^?-1|1/cm|2[ ._-]?theta)([ ._(\[/].*)?"
)
# A column of this name says what each row measures.
FEATURE = any_of(
    r"(feature|variable|metabolite|analyte|lipid|assay|target|marker)s?([ ._]?(id|name))?"
)
HEADING = any_of("time|day|dose|units?|batch|replicate")
STATION = any_of(r"(num_)?(station|stn|sta|site|gauge|gage|poste|estaci[oó]n|wmo)s?.{0,8}", "file")
# In a long table, a column of this name says what was measured, and so does not name the samples.
VARIABLE = any_of(r"species|tax(on|a)|scientific[ ._]?name|otu|variable|item|parameter|element")
AMOUNT = any_of(r".*(count|abund|cover|biomass|reads|individuals|freq|density).*|n|number")
FLAG = any_of(r"q_.+|q(rr|t[nxm])|qn_?\d*|.*(flags?|attributes?|quality|_qc|_cd)|souid|eor")
POSITION = any_of(
    r"(.+[ ._])?(start|end|stop|pos(ition)?|length|len|width|strand|chr(om(osome)?)?)([ ._].+)?",
    r".*entrez.*|.*gene[ ._]?id|(tx|cds)(start|end)",
)
# What else is said of a gene, a taxon or a peak, in a table whose columns are samples.
FEATURE_NOTE = any_of(
    r"confidence|consensus|bootstrap|(percent[ ._]?|p)?ident(ity)?|e[ ._-]?value|score|tax[ ._]?id",
    r"(adj[ ._]?)?[pq][ ._-]?(val(ue)?|adj)|fdr|log2?[ ._]?(fc|fold[ ._]?change)|base[ ._]?mean",
    r"gc([ ._]?content)?|eff(ective)?[ ._]?length|(row )?m/?z|rt|(row )?retention[ ._]?time",
)
GENE_STATISTIC = any_of(r"lfcse|stat|aveexpr|logcpm|n\.(proteotypic\.)?sequences|peptides")
EXPRESSION_UNIT = any_of(r"(?<![a-z])((?:read[ ._]?)?counts?|[fr]pkm|[tc]pm)(?![a-z])")
_SURVEY_WEIGHT = any_of(r"dweight|pspwght|pweight|anweight|(survey|sampling|design)[ ._]?weight")
_QUALTRICS = any_of(r"duration \(in seconds\)|progress|finished|status|location(lat|long)itude")
# Tallies of reads that were not assigned: STAR, HTSeq, featureCounts, HUMAnN.
COUNTER = re.compile(
    r"N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_\w+|UNMAPPED|UNINTEGRATED"
    r"|(__)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous"
)
_CYTOMETER = any_of(r"(FSC|SSC)([ ._-].*)?|(FS|SS)[ ._-](lin|log|int).*|(event|cell)[ ._]length")
_BESIDE_CHANNELS = any_of(r"time|event[ ._]?(#|number)|center|offset|width|residual")
SIMILARITY = any_of(r"sim(ilarity)?|(p|percent_?)?ident(ity)?|ani|cor(r|relation)?|r2?|rho")
TECHNICAL = any_of(
    r"(.*[ ._-])?(batch|sample|donor|plate|chemistry|lane|library|run|patient|individual|subject"
    r"|dataset|study|tech(nology)?|platform|protocol|channel|replicate|chip|orig\.ident)"
    r"([ ._-]?(id|name|no|number|version))?"
)
# What else is said of a cell or a sample, in a table whose other rows are genes.
SAMPLE_NOTE = any_of(
    TECHNICAL.pattern,
    r"(t-?sne|umap|pca)[ ._]?[xy\d]|(cell[ ._]?)?(type|cluster|class|label)s?|.+[ ._]id",
    r"age|sex|tissue|condition|group|tumou?r|n[ ._]?(umi|genes?|counts?|features?)s?([ ._].*)?",
)
CODE = any_of(
    r"(.*[ ._-])?(region|channel|type|code|category|status|zone|segment|race|ethnicity|marital"
    r"|occupation|sex|gender|country|state|city|district|department|branch|store|colou?r|origin"
    r"|method|mode|brand|season|weekday)"
)
SETTING = any_of("depth|temp(erature)?|salinity|ph|slope|aspect|area")  # of a plot
DATED = any_of(r"(.*[ ._-])?(date|dt|dob|datum|fecha|joined|created|since)([ ._-].*)?|.+date")
UNASSIGNED = any_of(r"(unassigned|unclassified|unknown|others?).*")


def cytometry_extras(names: list[str] | None) -> list[str]:
    """If these are a cytometer's channels, those that are no markers."""
    scatter = [name for name in names or () if _CYTOMETER.fullmatch(name)]
    others = [name for name in names or () if _BESIDE_CHANNELS.fullmatch(name)]
    return scatter + others if scatter and len(scatter + others) < len(names or ()) else []


def describes_genes(name: str) -> bool:
    return bool(FEATURE_NOTE.fullmatch(name) or GENE_STATISTIC.fullmatch(name))


def survey_extras(names: list[str]) -> list[str]:
    """Weights, and what Qualtrics records beside the answers."""
    rules = [_SURVEY_WEIGHT, _QUALTRICS] if "Duration (in seconds)" in names else [_SURVEY_WEIGHT]
    return [name for name in names if any(rule.fullmatch(name) for rule in rules)]


# --- Signs in the names that a table holds genes, cells, taxa or stations.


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
_MARKER = any_of(r"(marker|locus|loc|band|allele|fragment|aflp|rapd|issr)s?([ ._-]?\d.*)?")
_FAMILIES = 4  # of genes in a panel; samples are numbered from fewer stems
_NAMES_LOOKED_AT = 2000  # names


def mostly(names: list[str] | None, rule: re.Pattern[str], share: float = 0.5) -> bool:
    some = (names or [])[:: len(names or ()) // _NAMES_LOOKED_AT + 1]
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
    names = (axis.names or [])[:: len(axis.names or ()) // _NAMES_LOOKED_AT + 1]
    stems = {re.sub(r"[\d_.-].*", "", name) for name in names}
    coded = sum(name.isupper() or name[-1:].isdigit() for name in names) > len(names) / 2
    symbols = coded and len(stems) > 2 and median(map(len, stems)) < 6 and mostly(names, _SYMBOL)
    if symbols or mostly(names, re.compile(r"[Gg]\d+")):
        return f"names such as '{names[len(names) // 2]}'"
    return None


def of_a_panel(axis: Axis) -> str | None:
    """Among a few symbols, some are numbered within their family, as no country's or stock's is."""
    some = some_cells(axis.names or [])
    numbered = {re.sub(r"\d.*", "", name) for name in some if re.search(r"\d", name)}
    return of_symbols(axis) if len(numbered) >= _FAMILIES else None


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


def of_markers(axis: Axis) -> str | None:
    if axis.names and mostly(axis.names, _MARKER):
        return f"names such as '{next(filter(_MARKER.fullmatch, axis.names))}'"
    heading = _headed(axis, _MARKER)
    return heading and f"the heading '{heading}'"


def of_stations(axis: Axis) -> bool:
    return mostly(axis.names, STATION) or bool(_headed(axis, STATION))


def share_a_stem(names: list[str]) -> bool:
    """As pixels, wavelengths and a battery's items do. V1, V2 and x1, x2 say nothing."""
    stems = Counter(re.sub(r"[\d._ -]+", "", name) for name in names if re.search(r"\d", name))
    stem, count = stems.most_common(1)[0] if stems else ("", 0)
    plain = stem.lower() in ("v", "x", "a", "f", "var", "col", "column", "feature", "attr")
    return count > max(0.9 * len(names), 3) and not plain


# --- What the values of a row or column look like.


EDGE = 6  # annotations and counters stand within so many places of a table's edge
LOGGED_BELOW = 25  # log2 of a million is 20
_LOGGED_AT_MOST = 50  # for log2 of a mass spectrometer's intensities, which reach 40
_FEWEST_STEPS = 20  # along an axis
_WHOLE = 1 / 3  # of the positive values, which estimated counts have whole
_SAME_TOTAL = 0.01  # by which the totals of normalised samples may differ
_LOOKED_AT = 10**6  # values


def is_whole(values: np.ndarray, gaps: bool = False) -> bool:
    values = values[~np.isnan(values)] if gaps else values
    return bool(np.isfinite(values).all() and (values % 1 == 0).all())


def are_marks(table: Table) -> bool:
    """Only 0, 1 and gaps."""
    stored = table.values.data if sparse.issparse(table.values) else table.values
    return not (stored[:100] > 1).any() and bool(np.isin(stored[~np.isnan(stored)], (0, 1)).all())


def is_whole_and_distinct(values: np.ndarray) -> bool:
    return is_whole(values) and len(np.unique(values)) == len(values)


def counts_up(values: np.ndarray) -> bool:
    """Whether these are 0, 1, 2… or 1, 2, 3…"""
    return bool(len(values) > 2 and values[0] in (0, 1) and (np.diff(values) == 1).all())


def is_axis(name: str, values: np.ndarray) -> bool:
    """Along which curves were measured. It runs one way, in even steps unless its name tells."""
    steps = np.diff(values.astype(float))
    if len(values) < _FEWEST_STEPS or not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_even = np.quantile(np.abs(np.diff(steps)), 0.8) < 0.15 * np.abs(steps).mean()
    return bool(AXIS.fullmatch(name) or (is_even and not counts_up(values)))


def edges(count: int, depth: int = EDGE) -> list[int]:
    return sorted({*range(min(depth, count)), *range(max(count - depth, 0), count)})


def is_sum(total: np.ndarray, parts: np.ndarray) -> bool:
    """Whether the filled cells are the sums of the rows of `parts`, to rounding."""
    filled = np.isfinite(total)
    if not filled.any() or 2 * np.count_nonzero(total[filled]) < filled.sum():
        return False
    with np.errstate(all="ignore"):  # one cell mostly settles it, and is quick
        return all(
            np.allclose(total[cells], np.nansum(parts[:, cells], axis=0, dtype=float), 2e-3, 0)
            for cells in ([filled.argmax()], filled)
        )


def is_named_calendar(name: str, values: np.ndarray) -> bool:
    unit = calendar(name)
    if not unit or not values.size:
        return False
    _, low, high = CALENDAR[unit]
    return bool(low <= values.min() and values.max() <= high) and is_whole(values)


def are_packed_dates(values: np.ndarray) -> bool:
    """Such as 20190512. So many other numbers would not all have a month and a day."""
    if len(values) < 10 or not 19_000_000 < values[0] < 21_000_000 or not is_whole(values):
        return False
    parts = (values // 10_000, 1900, 2099), (values // 100 % 100, 1, 12), (values % 100, 1, 31)
    return all(low <= part.min() and part.max() <= high for part, low, high in parts)


def runs_like_a_calendar(values: np.ndarray) -> bool:
    """Whole numbers that rise in even steps and start again, or years and dates in order."""
    if len(values) < 8 or not is_whole(values):
        return False
    steps, low, high = np.diff(values.astype(float)), values.min(), values.max()
    if any(1700 * scale <= low and high <= 2300 * scale for scale in (1, 100, 1000, 10_000)):
        return bool((steps >= 0).all() or (steps <= 0).all())
    rises = np.unique(steps[steps > 0])
    if not 0 <= low < high - 1 < 366 or not 0 < len(rises) <= 2 or rises[-1] > rises[0] + 1:
        return False
    falls = np.flatnonzero(steps < 0)
    if len(values) < 20 or 3 * len(falls) > len(values):  # or small counts would pass by chance
        return False
    slack = 3 if high > 27 else 0  # months differ in length
    from_the_top = values[falls] >= high - rises[-1] - slack
    return bool((from_the_top & (values[falls + 1] < low + rises[-1])).all())


def is_unlike(samples: np.ndarray, position: int) -> bool:
    """Whether one row has fractions among whole numbers, or the reverse, or is far larger."""
    if len(samples) < 5 or samples.shape[1] < 8:
        return False
    step = samples.shape[1] // 2000 + 1
    others = np.setdiff1d(np.linspace(0, len(samples) - 1, 200).astype(int), position)
    row, rest = samples[[position], ::step], samples[others, ::step]
    share, shares = fraction_shares(row)[0], fraction_shares(rest)
    size, sizes = (np.nan_to_num(np.abs(x.astype(float))).mean(axis=1) for x in (row, rest))
    varied = len(np.unique(row[np.isfinite(row)])) > 5
    return bool(
        (share > 0.5 and (shares == 0).mean() > 0.7)
        or (share == 0 and varied and np.quantile(shares, 0.25) > 0.7)
        or size[0] > 50 * np.quantile(sizes, 0.75) > 0
    )


def looks_like_counts(X: Any) -> bool:
    """Counts, or FPKM and the like; not what is already logged or scaled."""
    stored = X.data if sparse.issparse(X) else X
    low, high = (extreme.reduce(stored, axis=None, initial=0) for extreme in (np.fmin, np.fmax))
    if low < 0 or high >= _LOGGED_AT_MOST or not (stored % 1 > 0).any():
        return bool(low >= 0)
    # Amounts are mostly far below their greatest, and their logarithms are not.
    return bool(high >= LOGGED_BELOW and np.median(stored[stored > 0]) < high / 4)


def are_counts(X: Any, is_declared: bool = False) -> bool:
    """Of values that look like counts, with the samples in rows: whether they are no CPM or FPKM.

    Salmon's and RSEM's estimates are whole for the many genes whose reads fit no other.
    """
    totals = np.ravel(X.sum(axis=1))
    if np.allclose(totals, 1e6, rtol=_SAME_TOTAL):  # whole or not, as CPM may be rounded
        return False
    stored = X.data if sparse.issparse(X) else X
    some = stored[:: stored.size // _LOOKED_AT + 1]
    if (some[some > 0] % 1 == 0).sum() > _WHOLE * (some > 0).sum():
        return True
    return is_declared and not np.allclose(totals, totals.mean(), rtol=_SAME_TOTAL)


# --- What the rules may ask of a table's rows or columns. A column's facts are worked out once.


_HEAD = 200  # values, among which a fraction shows at little cost


class Whole(NamedTuple):
    """A column whose values, gaps aside, are whole numbers."""

    size: int
    levels: np.ndarray  # the different ones, in order

    @property
    def never_repeats(self) -> bool:
        return len(self.levels) > 0.95 * self.size > 9


@dataclass(frozen=True)
class Profile:
    """The rows (axis 0) or the columns (axis 1) of a table's numbers."""

    table: Table
    axis: int
    options: Options

    def __len__(self) -> int:
        return self.table.values.shape[self.axis]

    @property
    def names(self) -> list[str]:
        return self.table.axis(self.axis).names or [""] * len(self)

    @property
    def vectors(self) -> Any:
        return self.table.values.T if self.axis else self.table.values

    @property
    def edges(self) -> list[int]:
        return edges(len(self))

    def named(self, test: Callable[[str], object]) -> list[int]:
        return [j for j, name in enumerate(self.table.axis(self.axis).names or ()) if test(name)]

    def whole(self, j: int) -> Whole | None:
        """None for a column with fractions."""
        table = self.table
        name = table.columns.names[j] if table.columns.names else ""
        key = name, int(table.column_places[j]), table.values.shape[0]
        if key not in table.facts:
            table.facts[key] = _whole(table.values[:, j])
        return table.facts[key]


def _whole(column: np.ndarray) -> Whole | None:
    if not is_whole(column[:_HEAD], gaps=True):
        return None
    known = column[~np.isnan(column)]
    levels = np.sort(pd.unique(known)).astype(float)
    return Whole(len(known), levels) if is_whole(levels) else None
