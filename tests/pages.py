"""A study up to its page, by the commands' own code but in this process, and so far sooner.

`said` is what the command prints. With `draw=False` there is no `html`.
"""

import io
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import pandas as pd
from answers import TEXT, options_of, results

from osil._cli.main import main
from osil._cli.options import given_keys
from osil._cli.report import choose_study, report
from osil._cli.steps import run_study
from osil._study.config import folder_config
from osil._study.results import StoredStudy
from osil._study.studies import load_study


def page(folder, *words, keys="", draw=True):
    """`keys` are added to the study's file before its first run."""
    options = options_of(*words)
    with chdir(folder), redirect_stderr(io.StringIO()) as said:
        if keys:
            file = choose_study(options.files, options.name, given_keys(options))
            file.save()
            _add_keys(file.path, keys)
        name = report(options, draw)["name"]
    return _shown(folder, name, said.getvalue(), draw)


def rerun(folder, name, keys="", draw=True):
    """Puts these keys in the place of those that were added last, and makes the page."""
    with chdir(folder):
        path = Path(f"config/studies/{name}.yaml")
        _add_keys(path, keys)
        config = folder_config()
        lines = run_study(load_study(path, config), config, draw)
    return _shown(folder, name, "\n".join(lines), draw)


# For tests of the tables alone.
exports, exports_again = partial(page, draw=False), partial(rerun, draw=False)


def _add_keys(path, keys):
    path.write_text(path.read_text().partition("# mine\n")[0] + f"# mine\n{keys}\n")


def _shown(folder, name, said, draw):
    shown = results(folder, name)
    shown.said, shown.names = said, shown.clusters.set_index("sample")["name"]
    shown.doubts = StoredStudy(name, folder).record("page")["warnings"]
    if draw:
        shown.html = (shown.folder / "index.html").read_text()
    return shown


def assign(folder, *words):
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        main(["assign", *map(str, words)])
    return pd.read_csv(io.StringIO(printed.getvalue()), sep="\t", **TEXT)
