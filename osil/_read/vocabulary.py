"""The names that tell a header from data, or that a format gives its columns."""

import re
from collections.abc import Iterable


def any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_ID = any_of(
    r"unnamed: ?\d+|\.\.\.1|index|row[ ._]?(names?)?|names?|no\.?|nr\.?|#|date",
    r"(sample|cell|gene|patient|subject|station|individual|barcode)s?([ ._]?(id|name|no|#))?",
    r"(.*[ ._-])?id( ?#)?|id[ ._-][a-z]+",
)
SERIAL = any_of(r".+[ ._-](no|nr|num|number|code|id)\.?")  # its values may have letters
POSTAL = any_of(r"(zip|post(al)?|pin|fips)[ ._-]?code|zip|fips|plz|(tele)?phone([ ._]?n\w+)?")
LONGITUDE = any_of(r"(decimal[ ._]?)?(lon|long|lng|longitude?)([ ._(]+(dd|deg\w*|e|°)\)?)?")
_LATITUDE = any_of(r"(decimal[ ._]?)?(lat|latitude?)([ ._(]+(dd|deg\w*|n|°)\)?)?")
PLACE = any_of(LONGITUDE.pattern, _LATITUDE.pattern, "elevation|elev|altitude|alti?")
SUMMARY = any_of(
    r"((grand|column|col|row)[ ._]?)?(totals?|sums?|means?):?|average|median|stdev",
    "summe|gesamt|somme|suma|totale|totaal|mittelwert|moyenne|promedio",
)
# Beside a summary row, these are summaries too. Alone, SD may be South Dakota.
STATISTIC = any_of(r"min(imum)?|max(imum)?|count|n|std|sd|se|sem|var(iance)?|std\.? ?dev\.?")
TIME = any_of("year|month|week|day|hour|time|timestamp|datetime")
# Short or foreign names could be stations', so the values must fit too.
CALENDAR = {
    "year": (
        any_of(r"years?|yr|yy|yyyy|jahr|ann[eé]e|a[nñ]n?o|.*jaar|.+jahr|.+year|year[ ._]of.+"),
        0,
        2300,
    ),
    "month": (any_of("months?|mo|mon|mm|mth|mn|monat|mois|m[eê]s|mese|maand"), 1, 12),
    "week": (any_of("weeks?|wk|woy|woche|semaine"), 0, 53),
    "day": (
        any_of("days?|dy|dd|da|dom|doy|jday|yday|julian([ ._]?day)?|tag|jour|d[ií]a|dag|giorno"),
        0,
        366,
    ),
    "hour": (any_of("hours?|hr|hh|stunde|heure|hora"), 0, 60),
    "minute": (any_of("minutes?|mi"), 0, 60),
    "date": (
        any_of("(yyyy)?mmdd(hh)?|yyyymm|aaaamm(jj(hh)?)?|(mess_)?datum|fecha|date"),
        0,
        2_300_000_000,
    ),
}
RAIN = any_of(r"prcp|rr|rain.*|precip.*|pr|rsk?|pluie|niederschlag.*")
GENE_PLACE = any_of(r"chr|chromosome|start|end|strand|(gene[ ._]?)?(length|width)|entrez.*")
# The column of counts in one library's file: of Salmon, kallisto and RSEM.
LIBRARY_COUNTS = ("NumReads", "est_counts", "expected_count")  # of Salmon, kallisto and RSEM
CELL_CHANCE = "cell_probability"  # CellBender's, that a droplet holds a cell
UNIT = re.compile(
    r"[(\[].*[)\]]|units?|[-%‰]|°.?|deg ?[CFK]?|pp[mbt]|h?Pa|yr|years|days|min|sec"
    r"|[kcmµμun]?[gmlLsM][23²³]?(/.+)?"
)


def is_id_name(name: str) -> bool:
    """Whether a column of this name says which row it is, and measures nothing."""
    return bool(_ID.fullmatch(name)) or ends_in_id(name)


def is_code_name(name: str) -> bool:
    return is_id_name(name) or any(rule.fullmatch(name) for rule in (SERIAL, POSTAL))


def ends_in_id(name: str) -> bool:
    return bool(re.fullmatch(r".*[a-z]I[Dd]|.+[ ._-](?i:id)|Id|id", name))


def calendar(name: str) -> str | None:
    """Which field of a date a column of this name would be."""
    return next((unit for unit, (rule, *_) in CALENDAR.items() if rule.fullmatch(name)), None)


def coordinates(names: Iterable[str]) -> list[str] | None:
    """The names of the longitude and the latitude, if there is one of each."""
    candidates = [[*filter(rule.fullmatch, map(str, names))] for rule in (LONGITUDE, _LATITUDE)]
    return (
        [fitting[0] for fitting in candidates]
        if all(len(fitting) == 1 for fitting in candidates)
        else None
    )


def may_name_rows(name: str) -> bool:
    return is_id_name(name) or any(rule.fullmatch(name) for rule in (TIME, GENE_PLACE, SERIAL))
