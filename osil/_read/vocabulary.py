"""What tools and people call the rows and columns that are not data."""

import re


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_ID = _any_of(
    r"unnamed: ?\d+|\.\.\.1|index|row[ ._]?(names?)?|names?|no\.?|nr\.?|#|date",
    r"(sample|cell|gene|patient|subject|station|individual|barcode)s?([ ._]?(id|name|no))?",
    r"(.*[ ._-])?id|id[ ._-][a-z]+",
)
# These may also be measurements, so they only draw a warning.
NUMBERING = _any_of(
    r"(plot|site|tag|ring|well|run|specimen|accession|record|case|serial|code|key|participant"
    r"|animal|tree|customer|zip|postcode|fips)([ ._]?(no|nr|num|number|code))?\.?"
)
LABEL = _any_of("labels?|class|cluster|target|group|type|species")
PLACE = _any_of("lon|long|longitude|lat|latitude|elevation|altitude")
HEADING = _any_of("time|day|dose|units?|batch|replicate")
SUMMARY = _any_of(
    r"((grand|column|col|row)[ ._]?)?(totals?|sums?|means?):?|average|median|stdev",
    "summe|gesamt|somme|suma|totale|totaal",
)
# Beside a summary row, these are summaries too. Alone, SD may be South Dakota.
STATISTIC = _any_of(r"min(imum)?|max(imum)?|count|n|std|sd|se|sem|var(iance)?|std\.? ?dev\.?")
TIME = _any_of("year|month|week|day|hour|time|timestamp|datetime")
# Short or foreign names could be stations', so the values must fit too.
CALENDAR = {
    _any_of("years?|yr|yy|yyyy|jahr|ann[eé]e|a[nñ]n?o|jaar"): (0, 2300),
    _any_of("months?|mo|mon|mm|mth|mn|monat|mois|m[eê]s|mese|maand"): (1, 12),
    _any_of("weeks?|wk|woy|woche|semaine"): (0, 53),
    _any_of("days?|dy|dd|da|dom|doy|jday|yday|julian([ ._]?day)?|tag|jour|d[ií]a|dag"): (0, 366),
    _any_of("hours?|hr|hh|stunde|heure|hora|minutes?|mi"): (0, 60),
    _any_of("(yyyy)?mmdd|yyyymm|datum|fecha"): (0, 23_000_000),
}
GENE_PLACE = _any_of(r"chr|chromosome|start|end|strand|(gene[ ._]?)?(length|width)|entrez.*")
# What else is said of a gene, a taxon or a peak, in a table whose columns are samples.
FEATURE_NOTE = _any_of(
    r"confidence|consensus|bootstrap|(percent[ ._]?|p)?ident(ity)?|e[ ._-]?value|score|tax[ ._]?id",
    r"(adj[ ._]?)?[pq][ ._-]?(val(ue)?|adj)|fdr|log2?[ ._]?(fc|fold[ ._]?change)|base[ ._]?mean",
    r"gc([ ._]?content)?|eff(ective)?[ ._]?length|(row )?m/?z|rt|(row )?retention[ ._]?time",
)
# Tallies of reads that were not assigned: STAR, HTSeq, featureCounts, HUMAnN.
COUNTER = re.compile(
    r"N_(unmapped|multimapping|noFeature|ambiguous)|Unassigned_\w+|UNMAPPED|UNINTEGRATED"
    r"|(__)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous"
)
UNIT = re.compile(
    r"[(\[].*[)\]]|units?|[-%‰]|°.?|deg ?[CFK]?|pp[mbt]|h?Pa|yr|years|days|min|sec"
    r"|[kcmµμun]?[gmlLsM][23²³]?(/.+)?"
)
SIMILARITY = _any_of(r"sim(ilarity)?|(p|percent_?)?ident(ity)?|ani|cor(r|relation)?|r2?|rho")


def is_id_name(name: str) -> bool:
    """Whether a column of this name says which row it is, and measures nothing."""
    camel_case = name.endswith(("ID", "Id")) and name[-3:-2].islower()
    return bool(_ID.fullmatch(name) or camel_case)


def may_name_rows(name: str) -> bool:
    return is_id_name(name) or bool(TIME.fullmatch(name) or GENE_PLACE.fullmatch(name))
