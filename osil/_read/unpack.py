"""Undo compression, within limits on the size."""

import bz2
import gzip
import lzma
import os
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from osil._base.errors import InputError
from osil._base.machine import free_memory

_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
    b"\xfd7zXZ": "xz",
    b"PK\x03\x04": "zip",
}
_OPENERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
# A zip with one of these is a spreadsheet, and stays as it is.
_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def _packing(path: Path) -> str | None:
    if path.is_dir():
        return None
    with path.open("rb") as file:
        start = file.read(512)
    if start[257:263] in (b"ustar\0", b"ustar "):
        return "tar"
    return next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)


@contextmanager
def unpacked(path: Path, limit_gib: float) -> Iterator[Path]:
    """The file itself, or a temporary unpacked copy: a folder, if it held several files."""
    if path.is_dir():
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="osil-") as folder:
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as pipe:
                path = _copy(pipe, Path(folder, "piped"), limit_gib)
        for layer in range(4):
            packing, target = _packing(path), Path(folder, str(layer))
            if packing == "zip":
                with zipfile.ZipFile(path) as archive:
                    declared = sum(member.file_size for member in archive.infolist())
                    _check_size(declared, _caps(Path(folder), limit_gib))
                    if not _WORKBOOKS & set(archive.namelist()):
                        files = {x.filename: x for x in archive.infolist() if not x.is_dir()}
                        path = _extracted(files, archive.open, target, limit_gib)
                        continue
            elif packing == "tar":
                with tarfile.open(path) as tar:
                    entries = {entry.name: entry for entry in tar if entry.isfile()}
                    declared = sum(entry.size for entry in entries.values())
                    _check_size(declared, _caps(Path(folder), limit_gib))
                    path = _extracted(entries, tar.extractfile, target, limit_gib)
                continue
            elif packing in _OPENERS:
                with path.open("rb") as packed:
                    path = _copy(_OPENERS[packing](packed), target, limit_gib, packed)
                continue
            yield path
            return
        raise InputError("it is compressed many times over. Unpack it first.")


def _extracted(
    entries: dict[str, Any], opener: Callable[[Any], Any], target: Path, limit_gib: float
) -> Path:
    """The only file, or else a folder of them all. No name can lead out of it."""
    parts = {name: [x for x in name.split("/") if x not in ("", ".", "..")] for name in entries}
    kept = {name: x for name, x in parts.items() if x and not x[-1].startswith(("._", ".DS_"))}
    if not kept:
        raise InputError("the archive is empty.")
    for name, path in kept.items():
        target.joinpath(*path).parent.mkdir(parents=True, exist_ok=True)
        _copy(opener(entries[name]), target.joinpath(*path), limit_gib)
    while target.is_dir() and len(inside := [*target.iterdir()]) == 1:
        target = inside[0]
    return target


def _caps(folder: Path, limit_gib: float) -> dict[str, float]:
    return {
        "the limit (limits.unpacked_gib)": limit_gib * 2**30,
        "twice the free memory": 2 * free_memory(),
        "the free space for temporary files (TMPDIR)": 0.9 * shutil.disk_usage(folder).free,
    }


def _check_size(size: int, caps: dict[str, float]) -> None:
    for name, cap in caps.items():
        if size > cap:
            raise InputError(f"it unpacks to more than {cap / 2**30:.3g} GiB, which is {name}.")


def _copy(source: Any, target: Path, limit_gib: float, packed: BinaryIO | None = None) -> Path:
    caps = _caps(target.parent, limit_gib)
    with source, target.open("wb") as out:
        while chunk := source.read(2**22):
            _check_size(out.tell() + len(chunk), caps)
            out.write(chunk)
            if packed and out.tell() > 2**28:  # no need to wait if it is heading far past a cap
                expected = out.tell() * os.fstat(packed.fileno()).st_size // packed.tell()
                _check_size(expected // 2, caps)
    return target
