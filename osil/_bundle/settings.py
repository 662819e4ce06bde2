"""The settings that made a folder's results, whether they came from a file or a command line."""

from pathlib import Path

from osil._base.errors import InputError
from osil._pipeline import provenance
from osil._pipeline.config import checked_config
from osil._pipeline.fetch import files_read
from osil._pipeline.names_table import names_table
from osil._pipeline.records import sha256
from osil._pipeline.schema import Settings
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import load_study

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
