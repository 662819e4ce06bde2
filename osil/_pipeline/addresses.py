"""What a download is called, in the cache and in a mirror."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit


def urls_of(study: dict[str, Any]) -> list[str]:
    """One address or several, all of the same file."""
    given = study.get("url", [])
    return [url for url in (given if isinstance(given, list) else [given]) if isinstance(url, str)]


def _safe(name: str) -> str:
    return re.sub(r"[^\w.+ -]", "_", Path(name).name).lstrip(".") or "download"


def path_name(url: str) -> str:
    """The last part of the path. Where the query picks the file, many addresses share it."""
    return _safe(unquote(urlsplit(url).path))


def file_name(url: str) -> str:
    """The name that a browser would save, or one that no other query gives."""
    query, name = urlsplit(url).query, path_name(url)
    named = [value for key, value in parse_qsl(query) if key.lower() in ("file", "filename")]
    if named and "." in named[0]:
        return _safe(named[0])
    return f"{hashlib.sha256(query.encode()).hexdigest()[:8]}-{name}" if query else name


def contested_names(own: list[str], others: Iterable[list[str]]) -> list[str]:
    """Names that could also mean the file of another study."""

    def names(urls: list[str]) -> set[str]:
        return {name(url) for url in urls for name in (file_name, path_name)}

    rivals = (names(urls) for urls in others if not set(urls) & set(own))
    return sorted(names(own) & set().union(*rivals))
