"""Run osil as a user would."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest

from osil._study.config import checked_config, folder_config
from osil._study.files import Files
from osil._study.studies import load_studies

OSIL = [sys.executable, "-m", "osil"]
QUICK_TRUST = "trust={null_draws: 19, resamples: 10}"


def osil(*words, cwd=None, ok=True, env=None, **options):
    done = subprocess.run(
        [*OSIL, *map(str, words)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        **options,
    )
    assert (done.returncode == 0) == ok, done.stderr[-3000:]
    return done


def workflow(folder, *config, flags=("--full-output",), cores=2, **options):
    """Everything that the run printed."""
    done = osil("run", *flags, "--cores", cores, "--config", *config, cwd=folder, **options)
    return done.stdout + done.stderr


def rules_run(output):
    return re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)


def in_process(folder, name, compare=False, draw=True, **config):
    """A study of the folder, by the steps that the workflow calls. Returns what they say."""
    from osil._cli.steps import compare_study, run_study

    with chdir(folder):
        config = checked_config(folder_config() | config | {"studies": [name]})
        study = load_studies(config)[name]
        lines = run_study(study, config, draw)
        return "\n".join(lines + compare_study(study, config) if compare else lines)


def call(function, inputs, outputs, **settings):
    function(Files([*map(Path, inputs)], [*map(Path, outputs)]), **settings)


def add_study(folder, name, text):
    path = folder / "config/studies" / f"{name}.yaml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def table(path, **options):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""], **options)


def tables(folder):
    """The bytes of every table, but for the timings."""
    paths = [p for p in (folder / "reports").rglob("*.t[se][vx]") if p.stem != "timing"]
    paths = [path for path in paths if not path.parent.name.startswith(".")]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def compile_latex(paths, folder):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex, with booktabs")
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    tables = "\n\\newpage\n".join(path.read_text() for path in paths)
    (folder / "all.tex").write_text(f"{start}\n{tables}\n\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1000:]
