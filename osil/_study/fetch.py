"""Where a study's files are, and how they get there: from a mirror, or downloaded by pooch."""

import hashlib
import json
import os
import re
import shutil
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from osil._core.errors import InputError
from osil._read.files import members
from osil._study.files import read_record, sha256, staged
from osil._study.yaml_files import WITH_FILES, Settings

_HASHED_EVERY_RUN = 2**26  # bytes; larger files are watched by their size and time


def urls_of(study: Settings) -> list[str]:
    """One address or several, all of the same file."""
    given = study.get("url", [])
    return [url for url in (given if isinstance(given, list) else [given]) if isinstance(url, str)]


def file_names(urls: list[str]) -> list[str]:
    """What the file may be called: first as a browser would save it, then by the path's end."""

    def safe(name: str) -> str:
        return re.sub(r"[^\w.+ -]", "_", Path(name).name).lstrip(".") or "download"

    by_path = [safe(unquote(urlsplit(url).path)) for url in urls]
    by_query = []
    for url, name in zip(urls, by_path, strict=True):
        query = urlsplit(url).query
        named = [value for key, value in parse_qsl(query) if key.lower() in ("file", "filename")]
        if named and "." in named[0]:
            by_query.append(safe(named[0]))
        elif query:  # many addresses may share the path
            by_query.append(f"{hashlib.sha256(query.encode()).hexdigest()[:8]}-{name}")
    return by_query + by_path


def contested_names(urls: list[str], others: Iterable[list[str]]) -> list[str]:
    """Names that could also mean the file of another study."""
    rivals = {name for other in others if not {*other} & {*urls} for name in file_names(other)}
    return sorted(rivals.intersection(file_names(urls)))


def main_file(study: Settings, root: Path = Path()) -> Path:
    """The user's file, or the place of the download."""
    if "path" in study:
        return Path(study["path"])
    folder = root / "data/raw" / study["name"]
    if "scanpy_dataset" in study:
        return folder / f"{study['scanpy_dataset']}.h5ad"
    paths = [folder / name for name in file_names(urls_of(study))]
    return next((path for path in paths if _is_held(study, path)), paths[0])


def further_files(study: Settings) -> list[Path]:
    """Those to pool with it, and the tables of labels, coordinates and the like."""
    parts = [study[key] for key in WITH_FILES if study.get(key)]
    tables = [part[key] for part in parts for key in ("path", "outline") if key in part]
    return [*map(Path, (*study.get("more_paths", ()), *tables))]


def files_read(study: Settings, source: Path) -> list[Path]:
    """Every file that reading the study may open."""
    files = [file for path in (source, *further_files(study)) for file in members(path)]
    return [file for file in dict.fromkeys(files) if file.is_file()]


def stamps(study: Settings, source: Path) -> list[str]:
    """They change with the files, even if an older copy is put back."""
    sizes = {path: path.stat() for path in files_read(study, source)}
    return [
        sha256(path) if info.st_size <= _HASHED_EVERY_RUN else f"{info.st_size} {info.st_mtime_ns}"
        for path, info in sizes.items()
    ]


def verified_checksums(study: Settings, source: Path) -> list[list[str]]:
    """Each file's name and checksum. The main one must be the file that the study means."""
    for path in (source, *further_files(study)):
        if not path.exists():
            raise InputError(f"{study['name']}: there is no file {path}.")
    if "url" in study:
        remedy = f"Delete {source.parent} to fetch it again."
        if not _is_held(study, source):
            raise InputError(f"{source} came from another address. {remedy}")
        _verify(source, study.get("sha256") or _origin(source).get("sha256"), source, remedy)
    elif "sha256" in study and source.is_dir():
        raise InputError(f"{study['name']}: `sha256` applies to a file, and {source} is a folder.")
    else:
        _verify(source, study.get("sha256"), source, "Restore the file, or update `sha256`.")
    return [[path.name, sha256(path)] for path in files_read(study, source)]


def why_unavailable(
    study: Settings, config: Settings, root: Path = Path(), ask_server: bool = True
) -> str | None:
    """The reason and the remedy, if the study's data cannot be had now."""
    source, urls = main_file(study, root), urls_of(study)
    local = [source, *further_files(study)] if "path" in study else further_files(study)
    for path in local:
        if not path.exists():
            remedy = "Put the file there, or correct `path` in the study's file."
            return f"there is no file {path}. {remedy}"
    if not urls or _is_held(study, source) or _in_mirror(study, config):
        return None
    if _is_offline() or not ask_server:
        return _not_downloaded(study, source, ["OSIL_OFFLINE is set"])
    from osil._study.download import why_no_answer

    reasons = []
    for url in urls:
        reason = why_no_answer(url, has_checksum="sha256" in study)
        if reason is None:
            return None
        reasons.append(reason)
    return _not_downloaded(study, source, reasons)


def fetch(study: Settings, target: Path, config: Settings) -> None:
    """Keep the file that is there, or else take it from a mirror or the network, in that order."""
    if "scanpy_dataset" in study:
        if not target.exists():
            _export(study["scanpy_dataset"], target)
        return
    if _is_held(study, target):  # it is verified when it is read
        return
    with staged([target, _origin_file(target)]) as (copy, origin):
        mirrored = _in_mirror(study, config)
        if mirrored:
            shutil.copyfile(mirrored, copy)
            _verify(copy, study.get("sha256"), mirrored, "Replace or remove that copy.")
        else:
            _download_any(study, copy, target, config["limits"]["download_gib"])
        origin.write_text(json.dumps({"url": urls_of(study)[0], "sha256": sha256(copy)}))


def _download_any(study: Settings, copy: Path, target: Path, limit_gib: float) -> None:
    from osil._study.download import Unavailable, download

    reasons = ["OSIL_OFFLINE is set"] if _is_offline() else []
    for url in [] if _is_offline() else urls_of(study):
        try:
            download(url, copy, study.get("sha256"), limit_gib)
            return
        except Unavailable as error:
            reasons.append(str(error))
    raise InputError(f"{study['name']} has no data: {_not_downloaded(study, target, reasons)}")


def _not_downloaded(study: Settings, target: Path, reasons: Sequence[str]) -> str:
    urls = urls_of(study)
    name = file_names(urls)[0]
    if name in study.get("contested", ()) and "sha256" not in study:
        name = f"{study['name']}/{name}"
    return (
        f"no mirror holds {target.name}, and {'; then '.join(dict.fromkeys(reasons))}. Run again "
        f"with a network, or save {urls[0]} as {name} in a mirror folder (OSIL_MIRROR), or as "
        f"{target}."
    )


def _is_offline() -> bool:
    return os.environ.get("OSIL_OFFLINE", "").lower() not in ("", "0", "false")


def _in_mirror(study: Settings, config: Settings) -> Path | None:
    """A name that another study shares counts only in the study's folder, or by its checksum."""
    listed = [*os.environ.get("OSIL_MIRROR", "").split(os.pathsep), *config["mirrors"]]
    for mirror in (Path(folder).expanduser() for folder in listed if folder):
        for name in file_names(urls_of(study)):
            if (mirror / study["name"] / name).is_file():
                return mirror / study["name"] / name
            if (mirror / name).is_file() and (
                name not in study.get("contested", ())
                or sha256(mirror / name) == study.get("sha256", "").lower()
            ):
                return mirror / name
    return None


def _origin_file(path: Path) -> Path:
    """It remembers a download's address, and the checksum of one that was published without."""
    return path.with_name(f"{path.name}.json")


def _origin(path: Path) -> dict[str, Any]:
    return read_record(_origin_file(path))


def _is_held(study: Settings, path: Path) -> bool:
    urls = urls_of(study)
    return path.is_file() and _origin(path).get("url", urls[0]) in urls


def _verify(path: Path, expected: str | None, shown_as: Path, remedy: str) -> None:
    if expected and sha256(path) != expected.lower():
        raise InputError(
            f"{shown_as} has the wrong checksum: {sha256(path)}, not {expected}. {remedy}"
        )


def _export(name: str, target: Path) -> None:
    import scanpy

    with warnings.catch_warnings(), staged([target]) as (copy,):
        warnings.simplefilter("ignore")  # scanpy's own copy is in an old layout
        getattr(scanpy.datasets, name)().write_h5ad(copy)
