"""A study up to its page, by the workflow's own jobs but in this process, and so far sooner."""

import io
from contextlib import chdir, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
from answers import new_study
from commands import table

from osil._cli.main import main
from osil._cli.report import _settings, run_steps
from osil._pipeline.records import read_record

TEXT = {"dtype": {"sample": str, "name": str, "path": str, "first": str, "second": str}}


def rerun(folder, name, keys=""):
    """Adds the keys to the study's file, as it was written, and makes the page."""
    with chdir(folder):
        study = Path(f"config/studies/{name}.yaml")
        study.write_text(study.read_text().partition("# mine\n")[0] + f"# mine\n{keys}\n")
        run_steps(name, _settings(name))
    reports = folder / "reports" / name
    tables = {path.stem: table(path, **TEXT) for path in reports.glob("*.tsv")}
    record = read_record(folder / f"data/processed/{name}/page.json")
    said = "\n".join(record["findings"] + record["warnings"])
    names = tables["clusters"].set_index("sample")["name"]
    html = (reports / "index.html").read_text()
    return SimpleNamespace(folder=reports, said=said, names=names, html=html, **tables)


def page(folder, *words, keys=""):
    return rerun(folder, new_study(folder, *words, "--no-compare")["name"], keys)


def assign(folder, *words):
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        main(["assign", *map(str, words)])
    return pd.read_csv(io.StringIO(printed.getvalue()), sep="\t", **TEXT)
