"""The settings that made a folder's results, whether they came from a file or a command line."""

from pathlib import Path

from osil._base.errors import InputError
from osil._pipeline import provenance
from osil._pipeline.config import checked_config
from osil._pipeline.fetch import source_of, stamps
from osil._pipeline.names_table import names_table
from osil._pipeline.records import sha256
from osil._pipeline.schema import Settings
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import load_study

_OWN: Settings = {"custom_methods": {}, "custom_metrics": {}, "per_study": {}}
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
    if outdated := {name: cause for name, cause in causes.items() if cause}:
        listed = "".join(f"\n  {name}: {cause}" for name, cause in outdated.items())
        raise InputError(
            f"a rerun might not give the results of these studies.{listed}\nRun them again, as in "
            f"`osil run --config studies={','.join(outdated)}`, with any settings that you gave "
            "on the command line before. Or remove their folders from reports/."
        )
    return {study.name: _recorded(study) for study in studies}


def _records(stored: StoredStudy) -> list[Settings]:
    return [stored.record(name) for name in ["page", *["comparison"] * stored.has_comparison]]


def _recorded(stored: StoredStudy) -> Settings:
    return {key: x for record in _records(stored) for key, x in record["settings"].items()}


def _why_outdated(stored: StoredStudy, file: Path) -> str | None:
    if not all(_records(stored)) or stored.is_unfinished:
        return "its last run did not finish, or was an earlier version's"
    config = checked_config(_OWN | _recorded(stored))
    study, receipt = load_study(file, config), stored.record("receipt")
    if stored.has_comparison and not study.get("compare", True):
        return f"{file} has `compare: false`, but {stored.reports} holds an earlier comparison"
    if "path" in study and receipt.get("stamps") != stamps(source_of(study)):
        return "its input has changed"
    names = names_table(stored.name)
    if names.exists() and sha256(names) != stored.record("named").get("table"):
        return f"{names} has changed"
    expected = [provenance.of_answer(study, config), provenance.of_comparison(study, config)]
    for then, now in zip(_records(stored), expected, strict=False):
        now["checksums"] = receipt.get("checksums")
        for key, cause in _CAUSES.items():
            if then.get(key) != now.get(key):
                return cause
    return None


def one_config(by_study: dict[str, Settings], names: list[str], simulation: Settings) -> Settings:
    """The settings of the fullest run, and under `per_study` what differed in the others."""
    fullest = max(by_study.values(), key=lambda own: len(own.get("methods", ())), default={})
    config: Settings = {"studies": names} | fullest | simulation
    for key in ("custom_methods", "custom_metrics"):
        every = (own.get(key, {}) for own in (*by_study.values(), simulation))
        config[key] = {name: value for own in every for name, value in own.items()}
    differing = {
        name: {key: value for key, value in own.items() if value != config.get(key)}
        for name, own in by_study.items()
    }
    for own in differing.values():  # a study is not changed by a metric that it does not name
        if own.get("custom_metrics", {}).items() <= config["custom_metrics"].items():
            own.pop("custom_metrics", None)
    return config | {"per_study": {name: own for name, own in differing.items() if own}}
