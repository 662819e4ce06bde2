"""`osil bundle`: a folder's analysis in one zip file, from which it can be repeated."""

import csv
import io
import json
import os
import platform
import subprocess
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import jinja2
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from osil._core.errors import InputError, without_folders
from osil._read.decisions import matches
from osil._read.files import members
from osil._read.formats import spreadsheets
from osil._read.options import Options
from osil._read.recognise import FORMATS, opened
from osil._read.text.lines import read_rows
from osil._study import ROOT, provenance
from osil._study.catalogue import RANDOM_IN_PAPER
from osil._study.config import CONFIG, checked_config
from osil._study.custom_code import packages, sources, unseen_imports
from osil._study.fetch import files_read, urls_of
from osil._study.files import digest, read_record, sha256, staged
from osil._study.results import StoredStudy, names_table, stored_studies
from osil._study.studies import (
    NOT_FOR_PREPARING,
    PAPER,
    load_study,
    migrated,
    read_study,
    study_files,
    unchecked,
)
from osil._study.yaml_files import WITH_FILES, Settings, edited, schema_of

# --- A copy of a study's table without the values that it ignores.


def blanked(path: Path, study: Settings) -> str | None:
    """None unless it is a table of text, of which only columns are ignored, and none is needed."""
    if not path.is_file() or {"where", "samples", "encoding"} & {*study}:
        return None
    with opened(path, Options.of(study)) as source:
        if source.path.is_dir():
            return None
        if (
            next(form for form in FORMATS if form.fits(source)).read
            is not spreadsheets.read_delimited
        ):
            return None
        table, (lines, separator) = spreadsheets.read_delimited(source), read_rows(source, [])
        rows = [*lines]
    if table.kind:  # genotypes, whose columns are no longer the file's
        return None
    places = [*table.column_places[: len(table.columns.names or ())]]
    places += [field.place for field in table.fields]
    for name in study["ignore"]:
        columns = matches(name, table.headings)
        if not columns:
            return None
        at, heading = places[columns[0]] - 1, table.headings[columns[0]]
        header = next((i for i, row in enumerate(rows) if heading in row.filled), None)
        if header is None:  # the reader has tidied it
            return None
        for row in (row for row in rows[header + 1 :] if at < len(row.cells)):
            row.cells[at] = "NA"
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(x.cells for x in rows)
    return text.getvalue()


# --- The software behind a bundle.


def requirements(others: Iterable[str]) -> str:
    """The installed version of all that osil and the other packages need, for pip."""
    versions: dict[str, str] = {}
    pending = ["osil", *others]
    while pending:
        name = canonicalize_name(pending.pop())
        if name in versions:
            continue
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
            extra = {"extra": "workflow" if name == "osil" else ""}
            needed = map(Requirement, metadata.requires(name) or ())
            pending += [x.name for x in needed if not x.marker or x.marker.evaluate(extra)]
    return "".join(f"{name}=={versions[name]}\n" for name in sorted(versions) if name != "osil")


def platform_line() -> str:
    line = f"osil {metadata.version('osil')}"
    if (ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "-C", str(ROOT), "rev-parse", "--short", "HEAD"]
            commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            line += f" (commit {commit.strip()})"
    system = f"{platform.system()} {platform.machine()}"
    return f"{line} and Python {platform.python_version()}, on {system}"


# --- The settings that made a folder's results, whether they came from a file or a command line.


_NOTHING_CUSTOM: Settings = {"custom_methods": {}, "custom_metrics": {}, "per_study": {}}
_CAUSES = {  # for each part of a record that may no longer hold
    "settings": "its page and its comparison had different settings",
    "code": "your code, osil or a library has changed",
    "custom_versions": "your code for a method has changed",
    "preparation": "its study file has changed",
    "study": "its study file has changed",
    "checksums": "its input has changed",
}


def settings_by_study(studies: list[StoredStudy], files: dict[str, Path]) -> dict[str, Settings]:
    """Refuses results that a rerun with them would not give."""
    causes = {study.name: _why_outdated(study, files[study.name]) for study in studies}
    outdated = {name: cause for name, cause in causes.items() if cause}
    if outdated:
        listed = "".join(f"\n  {name}: {cause}" for name, cause in outdated.items())
        raise InputError(
            f"a rerun might not give the results of these studies.{listed}\nRun them again, as in "
            f"`osil run --config studies={','.join(outdated)}`, with any settings that you gave "
            "on the command line before. Or remove their folders from reports/."
        )
    return {study.name: _recorded(study) for study in studies}


def as_run(stored: StoredStudy, file: Path) -> Settings:
    """The user's keys, loaded with the settings of the study's last run."""
    return load_study(file, _config(stored))


def _config(stored: StoredStudy) -> Settings:
    return checked_config(_NOTHING_CUSTOM | _recorded(stored))


def _records(stored: StoredStudy) -> list[Settings]:
    names = ["page", "comparison"] if stored.has_comparison else ["page"]
    return [stored.record(name) for name in names]


def _recorded(stored: StoredStudy) -> Settings:
    return {key: x for record in _records(stored) for key, x in record["settings"].items()}


def _why_outdated(stored: StoredStudy, file: Path) -> str | None:
    receipt, records = stored.record("receipt"), _records(stored)
    if stored.is_unfinished or not all("made_from" in record for record in (receipt, *records)):
        return "its last run did not finish, or was an earlier version's"
    study, config = as_run(stored, file), _config(stored)
    if stored.has_comparison and not study["compare"]:
        return f"{file} has `compare: false`, but {stored.reports} holds an earlier comparison"
    names = names_table(stored.name)
    if records[0]["names_table"] != (sha256(names) if names.exists() else None):
        return f"{names} has changed"
    checksums = receipt["checksums"]
    if "path" in study:  # a download is pinned by its checksum, and need not be here
        checksums = [[path.name, sha256(path)] for path in files_read(study, Path(study["path"]))]
    expected = [provenance.of_answer(study, config), provenance.of_comparison(study, config)]
    for then, now in zip(records, expected, strict=False):
        now["checksums"] = checksums
        for key, cause in _CAUSES.items():
            if then.get(key) != now.get(key):
                return cause
    # What was inferred is taken from the receipt, so it must be that of these results.
    if (receipt["given"], receipt["checksums"]) != (records[0]["preparation"], checksums):
        return "its last run did not finish"
    return None


def one_config(by_study: dict[str, Settings], names: list[str], simulation: Settings) -> Settings:
    """The settings of the fullest run, and under `per_study` what differed in the others."""
    fullest = max(by_study.values(), key=lambda run: len(run.get("methods", ())), default={})
    config: Settings = {"studies": names} | fullest | simulation
    for key in ("custom_methods", "custom_metrics"):
        config[key] = {}
        for run in (*by_study.values(), simulation):
            config[key] |= run.get(key, {})
    per_study = {}
    for name, run in by_study.items():
        differing = {key: value for key, value in run.items() if value != config.get(key)}
        # A study is not changed by a metric that it does not name.
        if differing.get("custom_metrics", {}).items() <= config["custom_metrics"].items():
            differing.pop("custom_metrics", None)
        if differing:
            per_study[name] = differing
    return config | {"per_study": per_study}


# --- Put study files, inputs and code where a rerun will find them.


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
    """All but the logs, and the h5ad files and workbooks, which are copies of the data."""
    reports = Path("reports")
    shared = ("index.html", "methods.*", "method_ranks.*", "reproduction.*")
    files = [path for pattern in shared for path in reports.glob(pattern)]
    files += [path for folder in folders for path in (reports / folder).rglob("*")]
    for file in sorted(files):
        hidden = any(part.startswith(".") for part in file.parts)
        if file.is_file() and not hidden and file.name not in ("clustered.h5ad", "clusters.xlsx"):
            contents.add(file, file)


_MARK = b"osil bundle"  # the archive's comment


def write_bundle(archive: Path) -> list[str]:
    """Returns what to tell the user."""
    _check_target(archive)
    files, finished = study_files(), stored_studies()
    _check_folder(finished, files)
    gaps = [StoredStudy(name) for name in _without_data() if not StoredStudy(name).has_page]
    studies, contents = sorted(finished + gaps, key=lambda study: study.name), Contents()
    names = [study.name for study in studies]
    by_study = settings_by_study(finished, files)
    simulation = _simulation()
    config = one_config(by_study, names, simulation)
    libraries = [name for call in _calls(config) for name in packages(call)]
    unseen = [f"{name} (for {call})" for call in _calls(config) for name in unseen_imports(call)]
    config = _with_packed_code(config, contents)
    withheld: dict[Path, Path] = {}
    for study in studies:
        withheld |= add_study(contents, files[study.name], study)
    add_results(contents, [*(study.name for study in finished), PAPER, "simulation"])
    contents.add(CONFIG, yaml.safe_dump(config, sort_keys=False, default_flow_style=None))
    contents.add(Path("requirements.txt"), requirements(libraries))
    contents.add(Path("tables.sha256"), _checksums(contents))
    targets = _targets(finished, by_study, files, simulation)
    contents.add(
        Path("README.md"),
        _note(studies, files, _calls(config), targets, withheld),
    )
    _zip(contents, archive)
    unfinished = [x for x in files if x not in names and Path("reports/logs", x).exists()]
    size = archive.stat().st_size / 1e6
    return [
        *(f"Warning: the module {x} is not packed, as it was not found." for x in unseen),
        *(f"Left out {name}, which has no results." for name in unfinished),
        *(
            f"Left out {path}, which may hold what its study ignores. A rerun needs it as {place}."
            for place, path in withheld.items()
        ),
        f"Wrote {archive} ({size:,.1f} MB), with {', '.join(by_study)}. It holds a copy of each "
        f"{'other' if withheld else 'local'} input, without the values that a study ignores, and "
        "its README.md says how to rerun.",
    ]


def _without_data() -> list[str]:
    """The paper's tables say why a study is a gap, so a rerun must try that one too."""
    path = Path("reports/reproduction.tsv")
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    rows = csv.DictReader(lines, delimiter="\t")
    return sorted({row["study"] for row in rows if row["reason"].startswith("No data:")})


def _check_target(archive: Path) -> None:
    if archive.suffix.lower() != ".zip":
        raise InputError(f"{archive}: the bundle's name must end in .zip.")
    if not archive.parent.is_dir():
        raise InputError(f"there is no folder {archive.parent}.")
    if archive.exists() and not _is_bundle(archive):
        raise InputError(f"{archive} exists, and is not a bundle. Choose another name.")


def _is_bundle(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return archive.comment == _MARK


def _check_folder(finished: list[StoredStudy], files: dict[str, Path]) -> None:
    if not finished:
        raise InputError("no study has results in reports/. Run `osil report FILE` or `osil run`.")
    for study in finished:
        if study.name not in files:
            raise InputError(
                f"{study.reports} cannot be remade, as config/studies/{study.name}.yaml is gone. "
                "Restore the file, or remove that folder."
            )
    stack = Path("reports/methods.tsv")
    lines = stack.read_text(encoding="utf-8").splitlines()[1:] if stack.exists() else []
    compared = {study.name for study in finished if study.has_comparison}
    odd = {line.split("\t")[0] for line in lines} ^ compared
    if odd:
        remedy = f"run `osil run --config studies={min(compared)}`" if compared else "remove it"
        raise InputError(f"{stack} is out of date for {', '.join(sorted(odd))}; {remedy}.")


def _simulation() -> Settings:
    if not Path("reports/simulation/summary.tsv").exists():
        return {}
    settings = read_record(Path("data/processed/simulation/settings.json"))
    if settings:
        return settings
    raise InputError(
        "the settings behind reports/simulation are not known. Run `osil run simulation` again, "
        "or remove that folder."
    )


def _calls(config: Settings) -> list[str]:
    calls = []
    for settings in (config, *config["per_study"].values()):
        calls += [method["call"] for method in settings.get("custom_methods", {}).values()]
        calls += settings.get("custom_metrics", {}).values()
    return [*dict.fromkeys(calls)]


def _with_packed_code(settings: Settings, contents: Contents) -> Settings:
    changed = json.loads(json.dumps(settings))  # a copy in which no two parts are one object
    for part in (changed, *changed["per_study"].values()):
        for method in part.get("custom_methods", {}).values():
            method["call"] = add_code(contents, method["call"])
        metrics = part.get("custom_metrics", {})
        metrics.update({name: add_code(contents, call) for name, call in metrics.items()})
    return changed


def _checksums(contents: Contents) -> str:
    """Of every table but those that hold timings, which no run repeats."""
    timed = {Path("reports/simulation/timing.tsv")}
    if Path("reports/simulation/timing.tsv") in contents:
        timed.add(Path("reports", PAPER, "conclusions.tsv"))
    tables = (x for x in contents if x.parts[0] == "reports" and x.suffix == ".tsv")
    return "".join(f"{sha256(path)}  {path}\n" for path in tables if path not in timed)


def _targets(
    studies: list[StoredStudy],
    settings: dict[str, Settings],
    files: dict[str, Path],
    simulation: Settings,
) -> list[str]:
    """Those that made results which a plain run does not make."""
    needed = {"simulation"} if simulation else set()
    for study in studies:
        has_random = {*RANDOM_IN_PAPER} & {*settings[study.name].get("methods", ())}
        if (study.reports / "seeds.tsv").exists() and not has_random:
            needed.add("seeds")
        has_vary = "vary" in unchecked(files[study.name])
        if (study.reports / "sensitivity.tsv").exists() and not has_vary:
            needed.add("sensitivity")
    return sorted(needed)


def _note(
    studies: list[StoredStudy],
    files: dict[str, Path],
    calls: list[str],
    targets: list[str],
    withheld: dict[Path, Path],
) -> str:
    downloads = []
    for study in studies:
        given, checksums = unchecked(files[study.name]), study.record("receipt").get("checksums")
        if "url" in given:
            checksum = checksums[0][1] if checksums else given.get("sha256")
            downloads.append((study.name, urls_of(given)[0], checksum))
    text = (Path(__file__).parent / "templates/README.md").read_text(encoding="utf-8")
    return jinja2.Template(text, trim_blocks=True, keep_trailing_newline=True).render(
        platform=platform_line(),
        targets=targets,
        code=calls,
        downloads=downloads,
        withheld={place: sha256(path) for place, path in withheld.items()},
    )


def _zip(contents: Contents, archive: Path) -> None:
    try:
        with (
            staged([archive]) as (unfinished,),
            zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as out,
        ):
            out.comment = _MARK
            for target, source in sorted(contents.items()):
                if isinstance(source, Path):
                    out.write(source, target)
                else:
                    out.writestr(str(target), source)
    except OSError as error:
        raise InputError(f"cannot write {archive}: {error}.") from None
