"""`osil report` in this process, with every table but no drawing."""

from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

from commands import table

from osil._cli import report as command
from osil._cli import steps
from osil._cli.main import _parser
from osil._cli.options import given_keys, say
from osil._cli.report import choose_study
from osil._infer.infer import infer
from osil._read.options import ReadCache
from osil._study.config import checked_config, folder_config
from osil._study.results import StoredStudy
from osil._study.studies import study_from_text

CONFIG = checked_config({})
TEXT = {"dtype": {"sample": str, "name": str, "path": str, "first": str, "second": str}}


def options_of(*words):
    return _parser().parse_args(["report", *map(str, words), "--no-compare"])


def report(folder, *words):
    """Its tables and complete study. What the command says goes to standard error."""
    with chdir(folder):
        return results(folder, command.report(options_of(*words), draw=False)["name"])


def new_study(folder, *words):
    """The complete study of these options. Its file is written, but nothing is run."""
    options = options_of(*words)
    with chdir(folder), ReadCache() as cache:
        file = choose_study(options.files, options.name, given_keys(options))
        study = study_from_text(file.text, file.path, CONFIG)
        plan = infer(study, Path(study["path"]), CONFIG["limits"], cache)
        file.save()
    return plan.keys


def run_study(folder, study):
    """As `report`, for a study that a test has changed."""
    with chdir(folder):
        say(*steps.run_study(study, folder_config(), draw=False))
    return results(folder, study["name"])


def results(folder, name):
    stored = StoredStudy(name, folder)
    receipt, answer = stored.record("receipt"), stored.record("answer")
    return SimpleNamespace(
        folder=stored.reports,
        study={"compare": False} | receipt["study"],
        warnings=receipt["warnings"] + answer["warnings"],
        ari=answer["ari"],
        **{path.stem: table(path, **TEXT) for path in stored.reports.glob("*.tsv")},
    )
