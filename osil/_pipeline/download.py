"""Download one file: with time-outs, retries and a size limit, and never half written."""

import gzip
import json
import os
import re
import sys
import time
import zlib
from collections.abc import Iterator, Mapping
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import requests
import urllib3
from requests.adapters import HTTPAdapter, Retry
from tqdm import tqdm

from osil._base.errors import InputError
from osil._pipeline.records import read_record, sha256

TIMEOUT = (10, 60)  # seconds to connect, and between bytes
PAUSES = (1, 3)  # before the second and third attempts
_LONGEST_WAIT = 600  # seconds, whatever Retry-After asks
# With "identity", a server should not recompress a file, which would change its checksum.
_HEADERS = {"Accept-Encoding": "identity"}


class Unavailable(Exception):
    """The data cannot be had now, though nothing is known to be wrong with them."""


class _Broken(Exception):
    """The transfer stopped part of the way."""


class _Retry(Retry):
    def parse_retry_after(self, retry_after: str) -> float:
        return min(super().parse_retry_after(retry_after), _LONGEST_WAIT)


def is_offline() -> bool:
    return os.environ.get("OSIL_OFFLINE", "").lower() not in ("", "0", "false")


def verify(path: Path, expected: str | None, origin: object, remedy: str) -> None:
    if expected and (found := sha256(path)) != expected.lower():
        raise InputError(f"{origin} has the wrong checksum: {found}, not {expected}. {remedy}")


def _is_web_page(response: requests.Response) -> bool:
    return response.headers.get("Content-Type", "").strip().lower().startswith("text/html")


def answers(url: str, checked: bool) -> bool:
    """Whether a download is worth another try. With a checksum, its type does not matter."""
    if is_offline():
        return False
    try:
        with requests.get(url, stream=True, timeout=5) as response:
            return response.status_code == 200 and (checked or not _is_web_page(response))
    except requests.RequestException:
        return False


def download(url: str, target: Path, expected: str | None, limit_gib: float) -> None:
    """What has arrived is kept for the next attempt or run, if the server can continue from it."""
    if is_offline():
        raise Unavailable("OSIL_OFFLINE is set")
    part, note = (target.with_name(f".{target.name}.{end}") for end in ("part", "part.json"))
    try:
        _transfer(url, part, note, limit_gib, trusted=expected is not None)
        encoding = read_record(note).get("encoded")
        note.unlink(missing_ok=True)
        if encoding:
            _undo_encoding(
                "gzip" if encoding is True else encoding, part, target, expected, limit_gib
            )
        verify(part, expected, url, "The file there has changed, or `sha256` is wrong.")
        part.replace(target)
    finally:
        if not read_record(note).get("resumable"):
            part.unlink(missing_ok=True)
            note.unlink(missing_ok=True)


def _transfer(url: str, part: Path, note: Path, limit_gib: float, trusted: bool) -> None:
    statuses = (408, 429, 500, 502, 503, 504)
    retry = _Retry(len(PAUSES), status_forcelist=statuses, raise_on_status=False)
    retry.backoff_factor, pauses, furthest = PAUSES[0], [*PAUSES], 0
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
        while True:
            try:
                return _stream(session, url, part, note, limit_gib, trusted)
            except requests.exceptions.InvalidHeader as error:
                raise Unavailable("the server gave two different lengths for it") from error
            except requests.RequestException as error:  # urllib3 has tried again already
                raise Unavailable(f"the download failed ({type(error).__name__})") from error
            except _Broken as error:
                if read_record(note).get("resumable") and part.stat().st_size > furthest:
                    pauses, furthest = [*PAUSES], part.stat().st_size  # it is getting somewhere
                if not pauses:
                    raise Unavailable(f"the download failed ({error})") from error
                time.sleep(pauses.pop(0))


def _stream(
    session: requests.Session, url: str, part: Path, note: Path, limit_gib: float, trusted: bool
) -> None:
    known, headers = read_record(note), dict(_HEADERS)
    have = part.stat().st_size if part.exists() else 0
    if have and known.get("resumable") and known["url"] == url:
        headers["Range"] = f"bytes={have}-"
        headers |= {"If-Range": known["version"]} if known["version"] else {}
    with session.get(url, stream=True, timeout=TIMEOUT, headers=headers) as response:
        said, status = response.headers, response.status_code
        span = re.fullmatch(rf"bytes {have}-\d+/(\d+)", said.get("Content-Range", "").lower())
        # Some servers ignore If-Range, so what they send must be shown to be the same file.
        goes_on = span and _continues(known, said, int(span[1]))
        if "Range" in headers and (status == 416 or (status == 206 and not goes_on)):
            note.unlink()
            raise _Broken("the server could not continue it")
        if status != 200 and not (status == 206 and span):
            raise Unavailable(f"the server answered {status}")
        if _is_web_page(response) and not trusted:  # no checksum would catch it
            raise Unavailable("the server sent a web page, not data")
        size = int(span[1]) if span else _length(said)
        _check_size(url, size, limit_gib)
        if status == 200:
            part.unlink(missing_ok=True)
            # Two versions of a file must never be joined: a date, a tag or a checksum rules it out.
            version = _version(said)
            has_ranges = said.get("Accept-Ranges", "").lower() != "none"
            resumable = bool(size and (version or trusted) and has_ranges)
            facts = {"url": url, "version": version, "resumable": resumable, "size": size}
            note.write_text(json.dumps(facts | {"encoded": _encoding(said)}))
        with part.open("ab") as out, _progress(part, out.tell(), size) as bar:
            try:
                for chunk in response.raw.stream(2**16, decode_content=False):
                    _check_size(url, out.tell() + len(chunk), limit_gib)
                    bar.update(out.write(chunk))
            except urllib3.exceptions.HTTPError as error:
                raise _Broken(type(error).__name__) from error
            if out.tell() < size:  # urllib3 1.26 does not notice
                raise _Broken(f"it ended after {out.tell():,} of {size:,} bytes")
            if not out.tell():
                raise Unavailable("the server sent an empty file")


def _version(said: Mapping[str, str]) -> str | None:
    """What RFC 9110 allows in If-Range: a strong tag, or with no tag at all a strong date."""
    if tag := said.get("ETag"):
        return None if tag.startswith("W/") else tag
    try:
        changed, sent = (parsedate_to_datetime(said[key]) for key in ("Last-Modified", "Date"))
        return said["Last-Modified"] if changed < sent else None  # it may change twice in a second
    except (KeyError, TypeError, ValueError):
        return None


def _continues(known: dict[str, Any], said: Mapping[str, str], size: int) -> bool:
    same = known.get("version") in (None, said.get("ETag"), said.get("Last-Modified"))
    alike = bool(known.get("encoded")) == bool(_encoding(said))
    return same and alike and known.get("size", size) == size


def _length(said: Mapping[str, str]) -> int:
    """0 if it is not known. A header that is repeated arrives as a list."""
    lengths = {text.strip() for text in said.get("Content-Length", "0").split(",")}
    return int(lengths.pop()) if len(lengths) == 1 and min(lengths).isdecimal() else 0


def _encoding(said: Mapping[str, str]) -> str:
    name = said.get("Content-Encoding", "").strip().lower()
    return {"x-gzip": "gzip", "identity": "", "none": "", "utf-8": ""}.get(name, name)


def _check_size(url: object, size: int, limit_gib: float) -> None:
    if size > limit_gib * 2**30:
        raise InputError(f"{url} is larger than limits.download_gib = {limit_gib:g} GiB.")


def _undo_encoding(name: str, part: Path, target: Path, expected: str | None, limit: float) -> None:
    """Servers say "gzip" of a .gz file, of one that they packed, and of one that is neither."""
    with part.open("rb") as file:
        is_gzip = (start := file.read(2)) == b"\x1f\x8b"
    if expected and sha256(part) == expected.lower():
        return
    if name == "gzip" and (not is_gzip or (not expected and target.suffix in (".gz", ".tgz"))):
        return
    if name not in ("gzip", "deflate"):
        raise Unavailable(f"the server packed it as '{name}', though it was asked not to")
    wrapped = len(start) == 2 and start[0] % 16 == 8 and int.from_bytes(start) % 31 == 0
    plain = part.with_suffix(".plain")
    try:
        with plain.open("wb") as out:
            for chunk in _gunzipped(part) if is_gzip else _inflated(part, wrapped):
                _check_size(target.name, out.tell() + len(chunk), limit)
                out.write(chunk)
        plain.replace(part)
    except (zlib.error, EOFError, gzip.BadGzipFile) as error:
        raise Unavailable(f"the server called it {name}, but it cannot be unpacked") from error
    finally:
        plain.unlink(missing_ok=True)


def _gunzipped(path: Path) -> Iterator[bytes]:
    with gzip.open(path) as packed:
        yield from iter(lambda: packed.read(2**20), b"")


def _inflated(path: Path, wrapped: bool) -> Iterator[bytes]:
    """Servers send it with zlib's wrapping, and without."""
    unpacker = zlib.decompressobj(zlib.MAX_WBITS if wrapped else -zlib.MAX_WBITS)
    with path.open("rb") as packed:
        yield from map(unpacker.decompress, iter(lambda: packed.read(2**14), b""))
    if not unpacker.eof:
        raise EOFError


def _progress(part: Path, done: int, size: int) -> tqdm:
    name, pause = part.stem.lstrip("."), 0.2 if sys.stderr.isatty() else 30
    style = {"unit": "B", "unit_scale": True, "delay": 1, "mininterval": pause, "leave": False}
    return tqdm(desc=name, total=size or None, initial=done, **style)
