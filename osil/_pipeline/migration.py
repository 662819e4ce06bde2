"""Open the study files of earlier releases, so that their clusters and names hold."""

from typing import Any

from osil._distances.metrics import DEFAULT_METRICS

_GONE = ("version", "pool", "gaps", "store_matrix", "landmarks")
_OLD_FIRST_LINE = "# Written by `osil report`. After an edit"  # of releases 2 to 4
# What an absent key meant.
_NOES: dict[str, dict[str, Any]] = {
    "features": {"transform": "none", "scale": False, "rank": "all"},
    "expression": {"quality_control": False, "symbols": False, "subtypes": False},
}
_RECIPE = {"recipe": "paper", "normalise": True, "log": True, "min_count": 0}


def migrated(study: dict[str, Any], text: str) -> dict[str, Any]:
    """The keys as this release reads them. `text` is the whole file, with its comments.

    A file that `osil report` wrote lists decisions, and an absent key meant no. Now an absent key
    is inferred, so those noes are filled in. The keys have not been checked yet.
    """
    keys = {key: value for key, value in study.items() if key not in _GONE}
    if isinstance(keys.get("vary"), dict) and set(keys["vary"]) & set(_GONE):
        keys["vary"] = {key: values for key, values in keys["vary"].items() if key not in _GONE}
        if not keys["vary"]:
            del keys["vary"]
    lists_all, kind = study.get("version") == 2, str(study.get("kind"))
    if kind not in DEFAULT_METRICS or not (lists_all or text.startswith(_OLD_FIRST_LINE)):
        return keys

    def fill(key: str, noes: dict[str, Any]) -> None:
        if isinstance(keys.get(key, {}), dict):
            keys[key] = noes | keys.get(key, {})

    noes = {"metric": DEFAULT_METRICS[kind], "coordinates": False} | _NOES.get(kind, {})
    if kind == "expression":
        has_obsm = isinstance(keys.get("expression"), dict) and "obsm" in keys["expression"]
        fill("expression", {"components": "auto"} if has_obsm else _RECIPE)
    if lists_all:
        fill("roles", {"*": "measurement"})
        noes["missing"] = []
        if kind == "features":
            fill("weights", {"*": 1})
        if kind == "features" and not keys.get("long"):  # a long table's zeros were not listed
            noes["blanks"] = "gap"
    elif kind == "features":  # these left names and totals to the reader, and used no category
        noes["categories"] = False
    return keys | {key: no for key, no in noes.items() if key not in keys}
