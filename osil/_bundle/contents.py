"""Put study files, inputs and code where a rerun will find them."""

import os
from copy import deepcopy
from pathlib import Path

import yaml

from osil._base.errors import InputError
from osil._pipeline.custom_code import sources
from osil._pipeline.paths import names_table
from osil._pipeline.records import digest
from osil._pipeline.schema import WITH_FILES, Settings, read_yaml
from osil._pipeline.stored import StoredStudy
from osil._read.members import members

_OURS = ("reports", "data/processed", "data/raw")  # a rerun writes there


class Contents(dict[Path, Path | str]):
    """For each path in the archive, the file to copy or the text to write."""

    def add(self, target: Path, source: Path | str) -> None:
        held = self.setdefault(target, source)
        files = isinstance(held, Path) and isinstance(source, Path)
        if held != source and not (files and Path(held).samefile(source)):
            raise InputError(f"two files would be packed as {target}. Rename one.")


def add_study(contents: Contents, file: Path, stored: StoredStudy) -> None:
    given, root = read_yaml(file), file.parents[2]
    study = deepcopy(given)
    parts = [study, *(study.get(key) for key in WITH_FILES)]
    for part in (part for part in parts if isinstance(part, dict)):
        for key in sorted({"path", "outline"} & set(part)):
            several = isinstance(part[key], list)
            paths = _add_inputs(contents, part[key] if several else [part[key]], root, stored.name)
            part[key] = paths if several else paths[0]
    if "url" in study and (checksums := stored.record("receipt")["checksums"]):
        study.setdefault("sha256", checksums[0][1])
    if stored.has_page and not stored.has_comparison:
        study["compare"] = False
    if (names := names_table(stored.name)).exists():
        contents.add(names, names)
    target = Path("config/studies", file.name)
    contents.add(target, file if study == given else _rewritten(study, file))


def _add_inputs(contents: Contents, given: list[str], root: Path, study: str) -> list[str]:
    paths = [root / Path(name).expanduser() for name in given]
    if all(map(_is_portable, given)):
        places = [*map(Path, given)]
    else:  # pooled samples are named after their folders, so the last common one is kept
        whole = [Path(os.path.normpath(path.absolute())) for path in paths]
        common = Path(os.path.commonpath([path.parent for path in whole]))
        start = common.parent if paths[1:] else common
        places = [Path("input", study, digest(given)[:4], x.relative_to(start)) for x in whole]
    for path, place in zip(paths, places, strict=True):
        for file in filter(Path.is_file, members(path)):
            contents.add(Path(os.path.normpath(place / os.path.relpath(file, path))), file)
    return given if places == [*map(Path, given)] else [*map(str, places)]


def _is_portable(name: str) -> bool:
    path = Path(name).expanduser()
    inside = bool(path.parts) and not path.is_absolute() and ".." not in path.parts
    return inside and not any(map(path.is_relative_to, _OURS))


def _rewritten(study: Settings, file: Path) -> str:
    lines = file.read_text(encoding="utf-8", errors="ignore").splitlines()
    original = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in lines)
    text = yaml.safe_dump(study, sort_keys=False, allow_unicode=True)
    return f"{text}\n# `osil bundle` rewrote this file, so that it runs here. It was:\n{original}"


def add_code(contents: Contents, call: str) -> str:
    """Returns the call as the bundle's config must give it."""
    root, files = sources(call)
    place, _, name = call.rpartition(":")
    if not place.endswith(".py"):  # the working folder is searched for modules
        folder = Path()
    elif _is_portable(place) or not files:
        folder = root
    else:
        folder = Path("code", digest(str(root))[:4])
        call = f"{folder / Path(place).name}:{name}"
    for file in files:
        contents.add(folder / file.relative_to(root), file)
    return call


def add_results(contents: Contents, folders: list[str]) -> None:
    """All but the logs, and the h5ad files, which are copies of the data."""
    reports = Path("reports")
    shared = ("index.html", "methods.*", "method_ranks.*", "reproduction.*")
    files = [path for pattern in shared for path in reports.glob(pattern)]
    files += [path for folder in folders for path in (reports / folder).rglob("*")]
    for file in sorted(files):
        hidden = any(part.startswith(".") for part in file.parts)
        if file.is_file() and not hidden and file.name != "clustered.h5ad":
            contents.add(file, file)
