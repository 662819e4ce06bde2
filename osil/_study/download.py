"""Download one file with pooch, which tries again, checks the checksum and keeps no broken file."""

from functools import partial
from pathlib import Path
from typing import Any

import pooch
import requests
from requests.adapters import HTTPAdapter, Retry

from osil._core.errors import InputError

TIMEOUT = (10, 60)  # seconds to connect, and between bytes
_RETRIES = 2
_BUSY = (429, 500, 502, 503, 504)  # answers that are worth another try
# With "identity", a server should not compress a file again, which would change its checksum.
_HEADERS = {"Accept-Encoding": "identity"}


class Unavailable(requests.RequestException):
    """The data cannot be had now, though nothing is known to be wrong with them."""


def why_no_answer(url: str, has_checksum: bool) -> str | None:
    """Asks for the file and reads none of it. Many servers refuse a HEAD request."""
    retry = Retry(
        _RETRIES,
        connect=0,
        status_forcelist=_BUSY,
        backoff_factor=1,
        raise_on_status=False,
        respect_retry_after_header=False,
    )
    try:
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, HTTPAdapter(max_retries=retry))
            with session.get(url, stream=True, timeout=TIMEOUT[0], headers=_HEADERS) as response:
                _check_answer(response, has_checksum)
    except requests.RequestException as error:
        return _reason(error)
    return None


def download(url: str, target: Path, sha256: str | None, limit_gib: float) -> None:
    downloader = pooch.HTTPDownloader(
        progressbar=_SizeLimit(limit_gib),  # type: ignore[arg-type]
        chunk_size=2**16,
        timeout=TIMEOUT,
        headers=_HEADERS,
        hooks={"response": partial(_check_answer, has_checksum=bool(sha256))},
    )
    store = pooch.Pooch(
        target.parent, "", {target.name: sha256}, {target.name: url}, retry_if_failed=_RETRIES
    )
    try:
        store.fetch(target.name, downloader=downloader)
    except requests.RequestException as error:
        raise Unavailable(_reason(error)) from error
    except _TooLarge:
        raise InputError(f"{url} is larger than limits.download_gib = {limit_gib:g} GiB.") from None
    except ValueError as error:
        raise InputError(
            f"{url} has the wrong checksum. The file there has changed, or `sha256` is wrong. "
            f"({error})"
        ) from None
    if not target.stat().st_size:
        raise Unavailable("the server sent an empty file")


def _check_answer(response: requests.Response, has_checksum: bool, **_: Any) -> None:
    if response.is_redirect:
        return
    if response.status_code != 200:
        raise Unavailable(f"the server answered {response.status_code}")
    is_web_page = response.headers.get("Content-Type", "").strip().lower().startswith("text/html")
    if is_web_page and not has_checksum:  # a checksum would catch a page that asks for a login
        raise Unavailable("the server sent a web page, not data")


def _reason(error: requests.RequestException) -> str:
    if isinstance(error, Unavailable):
        return str(error)
    return f"the download failed ({type(error).__name__})"


class _TooLarge(Exception):
    pass


class _SizeLimit:
    """Stands in for pooch's progress bar, which is told the file's size and each chunk's."""

    def __init__(self, limit_gib: float) -> None:
        self._limit, self._received, self.total = limit_gib * 2**30, 0, 0

    def update(self, size: int) -> None:
        self._received += size
        if (self.total or self._received) > self._limit:
            raise _TooLarge

    def reset(self) -> None:
        self._received = 0

    close = reset
