"""Open the study files of earlier releases."""

from typing import Any

_GONE = ("version", "pool", "gaps", "store_matrix", "landmarks")


def migrated(study: dict[str, Any], text: str) -> dict[str, Any]:
    """The keys as this release reads them. `text` is the whole file, with its comments."""
    return {key: value for key, value in study.items() if key not in _GONE}
