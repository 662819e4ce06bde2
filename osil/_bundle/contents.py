"""Put study files, inputs and code where a rerun will find them."""

import os
from pathlib import Path

import yaml

from osil._base.errors import InputError
from osil._base.paths import without_folders
from osil._bundle.blanking import blanked
from osil._bundle.settings import as_run
from osil._pipeline.custom_code import sources
from osil._pipeline.migration import migrated
from osil._pipeline.names_table import names_table
from osil._pipeline.records import digest
from osil._pipeline.schema import WITH_FILES, Settings, schema_of
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import NOT_FOR_PREPARING, read_study
from osil._pipeline.yaml_edits import edited
from osil._read.members import members

_OURS = ("reports", "data/processed", "data/raw")  # a rerun writes there


class Contents(dict[Path, Path | str]):
    """For each path in the archive, the file to copy or the text to write."""

    def add(self, target: Path, source: Path | str) -> None:
        held = self.setdefault(target, source)
        files = isinstance(held, Path) and isinstance(source, Path)
        if held != source and not (files and Path(held).samefile(source)):
            raise InputError(f"two files would be packed as {target}. Rename one.")


def add_study(contents: Contents, file: Path, stored: StoredStudy) -> dict[Path, Path]:
    """Returns the inputs that must not be packed, by the place where a rerun looks for them."""
    root, receipt = file.parents[2], stored.record("receipt")
    study = _with_inferred(file, stored) if stored.has_page else read_study(file)
    parts = {key: study[key] for key in WITH_FILES if isinstance(study.get(key), dict)}
    private = Contents()
    for name, part in ({"": study} | parts).items():
        has_ignored = bool(study.get("ignore")) and name in ("", "samples")
        for key in sorted({"path", "outline"} & set(part)):
            listed = part[key] if isinstance(part[key], list) else [part[key]]
            target = private if has_ignored else contents
            paths = _add_inputs(target, listed, root, stored.name, is_altered=has_ignored)
            part[key] = paths if isinstance(part[key], list) else paths[0]
    withheld = {place: Path(source) for place, source in private.items()}
    copy = blanked([*withheld.values()][0], study) if len(withheld) == 1 else None
    if copy:
        contents.add(withheld.popitem()[0], copy)
        study.pop("sha256", None)
    if "url" in study and stored.has_page:
        study.setdefault("sha256", receipt["checksums"][0][1])
    if stored.has_page and not stored.has_comparison:
        study["compare"] = False
    names = names_table(stored.name)
    if names.exists():
        contents.add(names, names)
    contents.add(Path("config/studies", file.name), _study_text(file, study))
    return withheld


def _with_inferred(file: Path, stored: StoredStudy) -> Settings:
    """The user's keys and the inferred ones, so that a rerun guesses nothing anew."""
    study, loaded = read_study(file), as_run(stored, file)
    complete, known = stored.record("receipt")["study"], schema_of("study")["properties"]
    for key in known:
        if key in NOT_FOR_PREPARING and key in study:
            continue
        if key not in complete:
            study.pop(key, None)  # as `select`, if it became `expression.obsm`
        elif complete[key] != loaded.get(key):
            written = study.get(key)
            study[key] = complete[key]
            if key in WITH_FILES and isinstance(written, dict):
                study[key] |= written  # for its paths, as they were given
    return study


def _study_text(file: Path, study: Settings) -> str:
    """With the user's comments, unless they name a folder or mark the file as an old one."""
    written = file.read_text(encoding="utf-8", errors="ignore")
    text = edited(written, study)
    if text and without_folders(text) == text and migrated(study, text) == study:
        return text
    lines = yaml.safe_dump(study, sort_keys=False, allow_unicode=True)
    return f"# `osil bundle` rewrote this file, so that it runs here.\n{lines}"


def _add_inputs(
    contents: Contents, given: list[str], root: Path, study: str, is_altered: bool
) -> list[str]:
    """An altered copy gets a place of its own, as another study may need the file whole."""
    paths = [root / Path(name).expanduser() for name in given]
    if all(map(_is_portable, given)) and not is_altered:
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
