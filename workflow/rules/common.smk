import json
import sys
from functools import cache
from pathlib import Path

from osil._errors import InputError
from osil._methods.catalogue import METHODS
from osil._pipeline.fingerprint import fingerprint
from osil._pipeline.resume import clear_killed_run
from osil._pipeline.settings import checked_config, load_studies

try:
    SETTINGS = checked_config(config)
    STUDIES = load_studies(SETTINGS)
except InputError as error:
    sys.exit(f"Error: {error}")

# Not `script:`, which breaks on a space in the interpreter's path and starts more slowly.
CALL = [sys.executable, str(Path(workflow.basedir, "workflow/scripts/call.py"))]
KERNELS = "data/processed/kernels.compiled"
PUBLISHED = str(Path(workflow.basedir, "data/published"))
WORDING = ("title", "unit", "notes", "citation")  # study keys that only the page uses

if workflow.is_main_process:
    clear_killed_run()


def call(function, arguments):
    """The command that calls a library function with the rule's settings and named paths."""
    return f"{{CALL:q}} osil.{function} {{params.settings:q}} {{log:q}} {arguments}"


def code(module):
    """As a parameter, this reruns a rule when the code behind it changes."""
    return fingerprint(f"osil.{module}")


def as_json(**settings):
    return json.dumps(settings)


def study_settings(name, without):
    """Less the keys that a rule ignores, so that changing them does not rerun it."""
    return {key: value for key, value in STUDIES[name].items() if key not in without}


def limits(*keys):
    return {key: SETTINGS["limits"][key] for key in keys}


def captioned(path, name, category, **options):
    """An output with its place and caption in `snakemake --report`."""
    caption = str(Path(workflow.basedir, "workflow/report/tables", f"{name}.rst"))
    return report(path, caption=caption, category=category, labels={"output": name}, **options)


def captioned_figures(folder, category):
    return report(
        directory(folder),
        patterns=["{name}.png"],
        caption=str(Path(workflow.basedir, "workflow/report/figures.rst")),
        category=category,
        subcategory="Figures",
        labels={"figure": "{name}"},
    )


wildcard_constraints:
    study="(?!simulation/|logs/)[A-Za-z0-9_-]+",
    method="[a-z-]+",


# Never take this as an ancient() input: when it reruns, Snakemake then skips all that follows.
rule compile:
    output:
        KERNELS,
    log:
        "reports/logs/compile.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=as_json(),
        code=code("_methods.run"),
    shell:
        call("_methods.run:compile_kernels", "out={output:q}")
