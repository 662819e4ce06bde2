"""Download one file: with time-outs, retries and a size limit, and never half written."""

import hashlib
import os
import time
from pathlib import Path

import requests

from osil._errors import InputError

TIMEOUT = (10, 60)  # seconds to connect, and between bytes
PAUSES = (1, 3)  # before the second and third attempts


class Unavailable(Exception):
    """The data cannot be had now, though nothing is known to be wrong with them."""


def is_offline() -> bool:
    return os.environ.get("OSIL_OFFLINE", "").lower() not in ("", "0", "false")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def verify(path: Path, expected: str | None, origin: object, remedy: str) -> None:
    if expected and (found := sha256(path)) != expected.lower():
        raise InputError(f"{origin} has the wrong checksum: {found}, not {expected}. {remedy}")


def _is_web_page(response: requests.Response) -> bool:
    return response.headers.get("Content-Type", "").startswith("text/html")


def answers(url: str) -> bool:
    """Whether a download is worth another try."""
    if is_offline():
        return False
    try:
        with requests.get(url, stream=True, timeout=5) as response:
            return response.ok and not _is_web_page(response)
    except requests.RequestException:
        return False


def download(url: str, target: Path, expected: str | None, limit_gib: float) -> None:
    if is_offline():
        raise Unavailable("OSIL_OFFLINE is set")
    partial = target.with_name(f".{target.name}.part")
    try:
        for pause in (*PAUSES, None):
            try:
                _stream(url, partial, limit_gib, trusted=expected is not None)
                break
            except requests.RequestException as error:
                if pause is None:
                    status = getattr(error.response, "status_code", type(error).__name__)
                    raise Unavailable(f"the download failed ({status})") from error
                time.sleep(pause)
        verify(partial, expected, url, "The file there has changed, or `sha256` is wrong.")
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _stream(url: str, target: Path, limit_gib: float, trusted: bool) -> None:
    def check(size: int) -> None:
        if size > limit_gib * 2**30:
            raise InputError(f"{url} is larger than limits.download_gib = {limit_gib:g} GiB.")

    # With "identity", a server cannot recompress a file and so change its checksum.
    headers = {"Accept-Encoding": "identity"}
    with requests.get(url, stream=True, timeout=TIMEOUT, headers=headers) as response:
        if 400 <= response.status_code < 500 and response.status_code not in (408, 429):
            raise Unavailable(f"the server answered {response.status_code}")
        response.raise_for_status()
        if _is_web_page(response) and not trusted:  # no checksum would catch it
            raise Unavailable("the server sent a web page, not data")
        check(int(response.headers.get("Content-Length", 0)))
        with target.open("wb") as out:
            for chunk in response.iter_content(2**20):
                check(out.tell() + len(chunk))
                out.write(chunk)
