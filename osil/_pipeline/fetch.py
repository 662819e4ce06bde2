"""Find a study's file, and write a receipt that says where it is, or why it cannot be had."""

import json
import os
import re
import shutil
import uuid
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from osil._errors import InputError
from osil._pipeline.download import Unavailable, answers, download, sha256, verify

Settings = dict[str, Any]
RAW = Path("data/raw")
_HASHED_EVERY_RUN = 2**26  # larger files are watched by size and time


def source_of(study: Settings) -> Settings:
    """The part of a study that says which files it reads."""
    source = {
        k: study[k] for k in ("name", "path", "url", "scanpy_dataset", "sha256") if k in study
    }
    parts = (study.get("labels", {}), study.get("coordinates", {}))
    return source | {"extras": [p[key] for p in parts for key in ("path", "outline") if key in p]}


def mirror_folders(configured: Sequence[str]) -> list[str]:
    listed = os.environ.get("OSIL_MIRROR", "").split(os.pathsep)
    return [str(Path(folder).expanduser()) for folder in (*listed, *configured) if folder]


def _location(source: Settings) -> Path:
    if "path" in source:
        return Path(source["path"])
    if "scanpy_dataset" in source:
        return RAW / source["name"] / f"{source['scanpy_dataset']}.h5ad"
    name = re.sub(r"[^\w.+ -]", "_", Path(unquote(urlsplit(source["url"]).path)).name)
    return RAW / source["name"] / (name.lstrip(".") or "download")


def _files(source: Settings) -> list[Path]:
    main = _location(source)
    files = sorted(main.iterdir()) if main.is_dir() else [main]
    return [path for path in (*files, *map(Path, source["extras"])) if path.is_file()]


def _stamps(source: Settings) -> dict[str, str]:
    def stamp(path: Path) -> str:
        info = path.stat()
        small = info.st_size <= _HASHED_EVERY_RUN
        return sha256(path) if small else f"{info.st_size} {info.st_mtime_ns}"

    return {str(path): stamp(path) for path in _files(source)}


def _in_mirror(source: Settings, mirrors: Sequence[str]) -> Path | None:
    candidates = (Path(folder, _location(source).name) for folder in mirrors)
    return next((path for path in candidates if path.is_file()), None)


def read_record(path: Path) -> Settings:
    """Empty if there is none, or only half of one."""
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, json.JSONDecodeError):
        return {}


def attempt(receipt: Path, source: Settings, mirrors: Sequence[str], strict: bool) -> str:
    """A token that stays the same while the receipt holds. A new one reruns the fetch."""
    old = read_record(receipt)
    holds = old.get("source") == source and old["stamps"] == _stamps(source)
    if holds and not old["available"]:
        remote = "url" in source and (_in_mirror(source, mirrors) or answers(source["url"]))
        holds = not (strict or remote)
    return old["attempt"] if holds else uuid.uuid4().hex


def fetch(
    source: Settings, mirrors: Sequence[str], strict: bool, limit_gib: float, token: str, out: Path
) -> None:
    path = _location(source)
    receipt: Settings = {"source": source, "attempt": token, "path": str(path), "available": True}
    for extra in source["extras"]:
        if not Path(extra).is_file():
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
            remedy = (
                f"Run again with a network, or save {source['url']} as {path.name} in a mirror "
                f"folder (OSIL_MIRROR) or in {path.parent}/."
            )
        if strict:
            raise InputError(f"{source['name']} has no data: {error}. {remedy}") from None
        receipt |= {"available": False, "reason": str(error), "remedy": remedy}
    files = _files(source) if receipt["available"] else []
    receipt |= {"stamps": _stamps(source), "checksums": [[p.name, sha256(p)] for p in files]}
    receipt["bytes"] = sum(path.stat().st_size for path in files)
    out.write_text(json.dumps(receipt, indent=1))


def _obtain(source: Settings, path: Path, mirrors: Sequence[str], limit_gib: float) -> None:
    """From the cache, a mirror or the network, in that order."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Remembers the checksum of a file that was published without one, and notices a new address.
    record = path.with_name(f"{path.name}.json")
    known, expected = read_record(record), source.get("sha256")
    if path.is_file() and known.get("url", source["url"]) == source["url"]:
        verify(
            path, expected or known.get("sha256"), path, f"Delete {path.parent} to fetch it again."
        )
    elif mirrored := _in_mirror(source, mirrors):
        verify(mirrored, expected, mirrored, "Replace or remove that copy.")
        Path(shutil.copyfile(mirrored, path.with_name(f".{path.name}.part"))).replace(path)
    else:
        try:
            download(source["url"], path, expected, limit_gib)
        except Unavailable as error:
            raise Unavailable(f"no mirror holds {path.name}, and {error}") from None
    record.write_text(json.dumps({"url": source["url"], "sha256": sha256(path)}))


def _export(name: str, path: Path) -> None:
    import scanpy

    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scanpy's own copy is in an old layout
        getattr(scanpy.datasets, name)().write_h5ad(path)
