"""Find a study's file, and write a receipt that says where it is, or why it cannot be had."""

import json
import os
import shutil
import uuid
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from osil._base.errors import InputError
from osil._pipeline.addresses import file_name, path_name, urls_of
from osil._pipeline.download import Unavailable, answers, download, verify
from osil._pipeline.files import Files, staged
from osil._pipeline.records import read_record, sha256
from osil._pipeline.schema import WITH_FILES
from osil._read.members import members

Settings = dict[str, Any]
RAW = Path("data/raw")
_HASHED_EVERY_RUN = 2**26  # larger files are watched by size and time


def source_of(study: Settings) -> Settings:
    """The part of a study that says which files it reads."""
    keys = "name", "path", "url", "scanpy_dataset", "sha256", "contested"
    source = {key: study[key] for key in keys if key in study}
    parts = (study.get(key, {}) for key in WITH_FILES)
    extras = [part[key] for part in parts for key in ("path", "outline") if key in part]
    return source | {"extras": [*study.get("more_paths", ()), *extras]}


def mirror_folders(configured: Sequence[str]) -> list[str]:
    listed = os.environ.get("OSIL_MIRROR", "").split(os.pathsep)
    return [str(Path(folder).expanduser()) for folder in (*listed, *configured) if folder]


def _location(source: Settings) -> Path:
    if "path" in source:
        return Path(source["path"])
    if "scanpy_dataset" in source:
        return RAW / source["name"] / f"{source['scanpy_dataset']}.h5ad"
    folder, urls = RAW / source["name"], urls_of(source)
    # A file may be there already under any of its names.
    paths = [folder / name for name in _names(source)]
    held = (p for p in paths if p.is_file() and _record_of(p).get("url", urls[0]) in urls)
    return next(held, paths[0])


def _names(source: Settings) -> list[str]:
    return [name(url) for name in (file_name, path_name) for url in urls_of(source)]


def _record_path(path: Path) -> Path:
    """It remembers the checksum of a file that was published without one, and its address."""
    return path.with_name(f"{path.name}.json")


def _record_of(path: Path) -> Settings:
    return read_record(_record_path(path))


def _files(source: Settings) -> list[Path]:
    """Those that reading the study may open."""
    files = [x for path in (_location(source), *source["extras"]) for x in members(Path(path))]
    return [path for path in dict.fromkeys(files) if path.is_file()]


def stamps(source: Settings) -> dict[str, str]:
    def stamp(path: Path) -> str:
        info = path.stat()
        small = info.st_size <= _HASHED_EVERY_RUN
        return sha256(path) if small else f"{info.st_size} {info.st_mtime_ns}"

    return {str(path): stamp(path) for path in _files(source)}


def _in_mirror(source: Settings, mirrors: Sequence[str]) -> Path | None:
    """A name that another study shares counts only in the study's folder, or by its checksum."""
    for mirror in map(Path, mirrors):
        for name in _names(source):
            if (path := mirror / source["name"] / name).is_file():
                return path
            if (path := mirror / name).is_file() and (
                name not in source.get("contested", ())
                or ("sha256" in source and sha256(path) == source["sha256"].lower())
            ):
                return path
    return None


def attempt(receipt: Path, source: Settings, mirrors: Sequence[str], strict: bool) -> str:
    """A token that stays the same while the receipt holds. A new one reruns the fetch."""
    old = read_record(receipt)
    holds = old.get("source") == source and old["stamps"] == stamps(source)
    if holds and not old["available"]:
        remote = "url" in source and (
            _in_mirror(source, mirrors)
            or any(answers(x, "sha256" in source) for x in urls_of(source))
        )
        holds = not (strict or remote)
    return old["attempt"] if holds else uuid.uuid4().hex


def fetch(
    files: Files,
    source: Settings,
    mirrors: Sequence[str],
    strict: bool,
    limit_gib: float,
    token: str,
) -> None:
    path = _location(source)
    receipt: Settings = {"source": source, "attempt": token, "path": str(path), "available": True}
    for extra in source["extras"]:
        if not Path(extra).exists():
            raise InputError(f"{source['name']}: there is no file {extra}.")
    try:
        if "url" in source:
            _obtain(source, path, mirrors, limit_gib)
        elif "scanpy_dataset" in source:
            _export(source["scanpy_dataset"], path)
        elif not path.exists():
            raise Unavailable(f"there is no file {path}")
        elif path.is_file():
            verify(path, source.get("sha256"), path, "Restore the file, or update `sha256`.")
        elif "sha256" in source:
            raise InputError(
                f"{source['name']}: `sha256` applies to a file, and {path} is a folder."
            )
    except Unavailable as error:
        remedy = "Put the file there, or correct `path` in the study's file."
        if "url" in source:
            name = file_name(url := urls_of(source)[0])
            if name in source.get("contested", ()) and "sha256" not in source:
                name = f"{source['name']}/{name}"
            remedy = (
                f"Run again with a network, or save {url} as {name} in a mirror folder "
                f"(OSIL_MIRROR), or as {path}."
            )
        if strict:
            raise InputError(f"{source['name']} has no data: {error}. {remedy}") from None
        receipt |= {"available": False, "reason": str(error), "remedy": remedy}
    found = _files(source) if receipt["available"] else []
    receipt |= {"stamps": stamps(source), "checksums": [[p.name, sha256(p)] for p in found]}
    receipt["bytes"] = sum(path.stat().st_size for path in found)
    files.output("receipt.json").write_text(json.dumps(receipt, indent=1))


def _obtain(source: Settings, path: Path, mirrors: Sequence[str], limit_gib: float) -> None:
    """From the cache, a mirror or the network, in that order."""
    path.parent.mkdir(parents=True, exist_ok=True)
    known, expected, urls = _record_of(path), source.get("sha256"), urls_of(source)
    if path.is_file() and known.get("url", urls[0]) in urls:
        remedy = f"Delete {path.parent} to fetch it again."
        verify(path, expected or known.get("sha256"), path, remedy)
    elif mirrored := _in_mirror(source, mirrors):
        with staged([path]) as (copy,):
            shutil.copyfile(mirrored, copy)
            verify(copy, expected, mirrored, "Replace or remove that copy.")
    else:
        _download_any(urls, path, expected, limit_gib)
    with staged([_record_path(path)]) as (record,):
        record.write_text(json.dumps({"url": urls[0], "sha256": sha256(path)}))


def _download_any(urls: list[str], path: Path, expected: str | None, limit_gib: float) -> None:
    reasons = []
    for url in urls:
        try:
            return download(url, path, expected, limit_gib)
        except Unavailable as error:
            reasons.append(str(error))
    raise Unavailable(f"no mirror holds {path.name}, and {'; then '.join(dict.fromkeys(reasons))}")


def _export(name: str, path: Path) -> None:
    import scanpy

    with warnings.catch_warnings(), staged([path]) as (copy,):
        warnings.simplefilter("ignore")  # scanpy's own copy is in an old layout
        getattr(scanpy.datasets, name)().write_h5ad(copy)
