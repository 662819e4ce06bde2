"""What tools and people call the rows and columns that are not data."""

import re
from collections.abc import Iterable


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_ID = _any_of(
    r"unnamed: ?\d+|\.\.\.1|index|row[ ._]?(names?)?|names?|no\.?|nr\.?|#|date",
    r"(sample|cell|gene|patient|subject|station|individual|barcode)s?([ ._]?(id|name|no))?",
    r"(.*[ ._-])?id|id[ ._-][a-z]+",
)
# These may also be measurements, unless they are whole numbers that never repeat.
NUMBERING = _any_of(
    r"(plot|site|tag|ring|well|run|specimen|accession|record|case|serial|code|key|participant"
    r"|animal|tree|customer|zip|postcode|fips)([ ._]?(no|nr|num|number|code))?\.?",
    r".+nummer|idno|seqn|(case|resp|respondent|subj|person|user|hh|p)id",
)
LABEL = _any_of("labels?|class|cluster|target|group|type|species")
_LONGITUDE = _any_of(r"(decimal[ ._]?)?(lon|long|lng|longitude?)([ ._(]+(dd|deg\w*|e|°)\)?)?")
_LATITUDE = _any_of(r"(decimal[ ._]?)?(lat|latitude?)([ ._(]+(dd|deg\w*|n|°)\)?)?")
PLACE = _any_of(_LONGITUDE.pattern, _LATITUDE.pattern, "elevation|elev|altitude|alti?")
HEADING = _any_of("time|day|dose|units?|batch|replicate")
SUMMARY = _any_of(
    r"((grand|column|col|row)[ ._]?)?(totals?|sums?|means?):?|average|median|stdev",
    "summe|gesamt|somme|suma|totale|totaal|mittelwert|moyenne|promedio",
)
# Beside a summary row, these are summaries too. Alone, SD may be South Dakota.
STATISTIC = _any_of(r"min(imum)?|max(imum)?|count|n|std|sd|se|sem|var(iance)?|std\.? ?dev\.?")
TIME = _any_of("year|month|week|day|hour|time|timestamp|datetime")
# Short or foreign names could be stations', so the values must fit too.
CALENDAR = {
    "year": (
        _any_of(r"years?|yr|yy|yyyy|jahr|ann[eé]e|a[nñ]n?o|.*jaar|.+jahr|.+year|year[ ._]of.+"),
        0,
        2300,
    ),
    "month": (_any_of("months?|mo|mon|mm|mth|mn|monat|mois|m[eê]s|mese|maand"), 1, 12),
    "week": (_any_of("weeks?|wk|woy|woche|semaine"), 0, 53),
    "day": (
        _any_of("days?|dy|dd|da|dom|doy|jday|yday|julian([ ._]?day)?|tag|jour|d[ií]a|dag|giorno"),
        0,
        366,
    ),
    "hour": (_any_of("hours?|hr|hh|stunde|heure|hora"), 0, 60),
    "minute": (_any_of("minutes?|mi"), 0, 60),
    "date": (
        _any_of("(yyyy)?mmdd(hh)?|yyyymm|aaaamm(jj(hh)?)?|(mess_)?datum|fecha|date"),
        0,
        2_300_000_000,
    ),
}
STATION = _any_of(r"(num_)?(station|stn|sta|site|gauge|gage|poste|estaci[oó]n|wmo)s?.{0,8}", "file")
# In a long table, a column of this name says what was measured, and so does not name the samples.
VARIABLE = _any_of(r"species|tax(on|a)|scientific[ ._]?name|otu|variable|item|parameter|element")
RAIN = _any_of(r"prcp|rr|rain.*|precip.*|pr|rsk?|pluie|niederschlag.*")
AMOUNT = _any_of(r".*(count|abund|cover|biomass|reads|individuals|freq|density).*|n|number")
FLAG = _any_of(r"q_.+|q(rr|t[nxm])|qn_?\d*|.*(flags?|attributes?|quality|_qc|_cd)|souid|eor")
POSITION = _any_of(
    r"(.+[ ._])?(start|end|stop|pos(ition)?|length|len|width|strand|chr(om(osome)?)?)([ ._].+)?",
    r".*entrez.*|.*gene[ ._]?id|(tx|cds)(start|end)",
)
GENE_PLACE = _any_of(r"chr|chromosome|start|end|strand|(gene[ ._]?)?(length|width)|entrez.*")
# What else is said of a gene, a taxon or a peak, in a table whose columns are samples.
FEATURE_NOTE = _any_of(
    r"confidence|consensus|bootstrap|(percent[ ._]?|p)?ident(ity)?|e[ ._-]?value|score|tax[ ._]?id",
    r"(adj[ ._]?)?[pq][ ._-]?(val(ue)?|adj)|fdr|log2?[ ._]?(fc|fold[ ._]?change)|base[ ._]?mean",
    r"gc([ ._]?content)?|eff(ective)?[ ._]?length|(row )?m/?z|rt|(row )?retention[ ._]?time",
)
GENE_STATISTIC = _any_of(r"lfcse|stat|aveexpr|logcpm|n\.(proteotypic\.)?sequences|peptides")
# The column of counts in one library's file: of Salmon, kallisto and RSEM.
LIBRARY_COUNTS = ("NumReads", "est_counts", "expected_count")
EXPRESSION_UNIT = _any_of(r"(?<![a-z])((?:read[ ._]?)?counts?|[fr]pkm|[tc]pm)(?![a-z])")
_SURVEY_WEIGHT = _any_of(r"dweight|pspwght|pweight|anweight|(survey|sampling|design)[ ._]?weight")
_QUALTRICS = _any_of(r"duration \(in seconds\)|progress|finished|status|location(lat|long)itude")
# Tallies of reads that were not assigned: STAR, HTSeq, featureCounts, HUMAnN.
COUNTER = re.compile(
    r"N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_\w+|UNMAPPED|UNINTEGRATED"
    r"|(__)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous"
)
_CYTOMETER = _any_of(r"(FSC|SSC)([ ._-].*)?|(FS|SS)[ ._-](lin|log|int).*|(event|cell)[ ._]length")
_BESIDE_CHANNELS = _any_of(r"time|event[ ._]?(#|number)|center|offset|width|residual")
CELL_CHANCE = "cell_probability"  # CellBender's, that a droplet holds a cell
UNIT = re.compile(
    r"[(\[].*[)\]]|units?|[-%‰]|°.?|deg ?[CFK]?|pp[mbt]|h?Pa|yr|years|days|min|sec"
    r"|[kcmµμun]?[gmlLsM][23²³]?(/.+)?"
)
SIMILARITY = _any_of(r"sim(ilarity)?|(p|percent_?)?ident(ity)?|ani|cor(r|relation)?|r2?|rho")


def is_id_name(name: str) -> bool:
    """Whether a column of this name says which row it is, and measures nothing."""
    return bool(_ID.fullmatch(name)) or ends_in_id(name)


def ends_in_id(name: str) -> bool:
    return bool(re.fullmatch(r".*[a-z]I[Dd]|.+[ ._-](?i:id)|Id|id", name))


def calendar(name: str) -> str | None:
    """Which field of a date a column of this name would be."""
    return next((unit for unit, (rule, *_) in CALENDAR.items() if rule.fullmatch(name)), None)


def coordinates(names: Iterable[str]) -> list[str] | None:
    """The names of the longitude and the latitude, if there is one of each."""
    found = [[*filter(rule.fullmatch, map(str, names))] for rule in (_LONGITUDE, _LATITUDE)]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else None


def cytometry_extras(names: list[str] | None) -> list[str]:
    """If these are a cytometer's channels, those that are no markers."""
    found = [name for name in names or () if _CYTOMETER.fullmatch(name)]
    others = [name for name in names or () if _BESIDE_CHANNELS.fullmatch(name)]
    return found + others if found and len(found + others) < len(names or ()) else []


def describes_genes(name: str) -> bool:
    return bool(FEATURE_NOTE.fullmatch(name) or GENE_STATISTIC.fullmatch(name))


def survey_extras(names: list[str]) -> list[str]:
    """Weights, and what Qualtrics records beside the answers."""
    rules = [_SURVEY_WEIGHT, *[_QUALTRICS] * ("Duration (in seconds)" in names)]
    return [name for name in names if any(rule.fullmatch(name) for rule in rules)]


def may_name_rows(name: str) -> bool:
    return is_id_name(name) or bool(TIME.fullmatch(name) or GENE_PLACE.fullmatch(name))
