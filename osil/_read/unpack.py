"""Undo compression, within limits on the size."""

import bz2
import gzip
import lzma
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from osil._errors import InputError
from osil._machine import free_memory
from osil._read.names import listed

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
    with path.open("rb") as file:
        start = file.read(32)
    return next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)


@contextmanager
def unpacked(path: Path, limit_gib: float) -> Iterator[Path]:
    """The file itself, or a temporary unpacked copy."""
    with tempfile.TemporaryDirectory(prefix="osil-") as folder:
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as pipe:
                path = _copy(pipe, Path(folder, "piped"), limit_gib)
        for layer in range(3):
            found, target = _packing(path), Path(folder, str(layer))
            if found == "zip":
                with zipfile.ZipFile(path) as archive:
                    declared = sum(member.file_size for member in archive.infolist())
                    _check_size(declared, _caps(Path(folder), limit_gib))
                    if not _WORKBOOKS & set(archive.namelist()):
                        path = _copy(archive.open(_only_member(archive)), target, limit_gib)
                        continue
            elif found in _OPENERS:
                with path.open("rb") as packed:
                    path = _copy(_OPENERS[found](packed), target, limit_gib, packed)
                continue
            yield path
            return
        raise InputError("it is compressed many times over. Unpack it first.")


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not Path(name).name.startswith(".")  # macOS adds ._ files
    ]
    if any(name.endswith(".biom") for name in names) and len(names) > 1:
        raise InputError(
            "this is a QIIME 2 artifact. Run `qiime tools export`, then `biom convert --to-tsv`."
        )
    if len(names) != 1:
        raise InputError(
            f"the archive holds {len(names)} files ({listed(names)}). Unpack it first."
        )
    return names[0]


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
