"""Gather a bundle, and write it."""

import csv
import json
import zipfile
from pathlib import Path

import jinja2
import yaml

from osil._base.errors import InputError
from osil._bundle.contents import Contents, add_code, add_results, add_study
from osil._bundle.settings import one_config, settings_by_study
from osil._bundle.versions import platform_line, requirements
from osil._pipeline.catalogue import RANDOM_IN_PAPER
from osil._pipeline.config import CONFIG
from osil._pipeline.custom_code import packages, unseen_imports
from osil._pipeline.fetch import urls_of
from osil._pipeline.files import staged
from osil._pipeline.records import read_record, sha256
from osil._pipeline.schema import Settings
from osil._pipeline.stored import StoredStudy, stored_studies
from osil._pipeline.studies import PAPER, study_files, unchecked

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
