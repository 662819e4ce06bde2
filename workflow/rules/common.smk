import json
import os
import re
import sys
from functools import partial
from pathlib import Path

from osil._base.errors import InputError
from osil._pipeline import ROOT, paths
from osil._pipeline.config import checked_config
from osil._pipeline.figure_folders import captions
from osil._pipeline.fingerprint import fingerprint
from osil._pipeline.job_settings import JobSettings
from osil._pipeline.records import read_record
from osil._pipeline.run import Run
from osil._pipeline.stored import stored_studies
from osil._pipeline.studies import load_studies, papers_studies

try:
    CONFIG = checked_config(config)
    STUDIES = load_studies(CONFIG)
except InputError as error:
    sys.exit(f"Error: {error}")

PREFIX = workflow.modifier.path_modifier.prefix or ""  # as a module
SETTINGS = {name: JobSettings(study, CONFIG, PREFIX) for name, study in STUDIES.items()}
COMPARED = [name for name in STUDIES if SETTINGS[name].is_compared]
OF_THE_PAPER = [name for name in papers_studies() if name in COMPARED]
PAPERS_CELLS = [name for name in OF_THE_PAPER if STUDIES[name]["kind"] == "expression"]

# Not in the command itself, or a moved environment would rerun everything.
os.environ["OSIL_PYTHON"] = sys.executable


def call(function):
    """The command that calls `function(files, **settings)`.

    It ends in a digest of the code behind the function, so that an edit reruns the rule.
    `script:` would not see such edits, and breaks on a space in the interpreter's path.
    """
    return (
        f'"$OSIL_PYTHON" -P -m osil._pipeline.job {function} --settings {{params.settings:q}} '
        "--input {input:q} --output {output:q} --log {log:q} --threads {threads} "
        f"# {fingerprint(function.partition(':')[0])}"
    )


def as_json(**settings):
    return json.dumps(settings)


def done(step):
    """An output that lives and dies with Snakemake's records.

    Without those, it could not tell that a study's results are of other data or settings.
    """
    return touch(f"{paths.DONE}/{step}")


def one_of(studies):
    """As a wildcard's constraint."""
    return "|".join([*studies, "(?!)"])


def asked(target):
    """Not known until the rules have been read. As a module, our targets' names have a prefix."""
    return any(str(name).endswith(target) for name in workflow.dag_settings.targets)


def stored(pattern, study):
    return Path(PREFIX + pattern.format(study=study))


def other_studies(apart_from):
    """As a parameter, this reruns a rule when the results of earlier runs change.

    They cannot be inputs, or Snakemake would remake them with this run's settings.
    """
    studies = stored_studies(Path(PREFIX))
    return {study.name: study.stamp() for study in studies if study.name not in apart_from}


def published(*names):
    return [str(ROOT / "data/published" / f"{name}.tsv") for name in names]


# Targets


def for_each(studies, files_of):
    """Input functions for each study by itself, so that none waits for another's checkpoints.

    The checkpoints' outputs are asked for apart. While an input function waits for a checkpoint,
    Snakemake sees only its first output, and would not remake the others.
    """
    return [
        wanted
        for study in studies
        for wanted in (
            outputs(rules.fetch, study=study),
            partial(once_fetched, study),
            partial(once_prepared, study, files_of),
        )
    ]


def has_data(study):
    return read_record(Path(checkpoints.fetch.get(study=study).output[0]))["available"]


def once_fetched(study, wildcards):
    return outputs(rules.prepare, study=study) if has_data(study) else []


def once_prepared(study, files_of, wildcards):
    if not has_data(study):
        return []
    checkpoints.prepare.get(study=study)
    return files_of(study)


def outputs(rule, **wildcards):
    """As inputs of another rule, to which Snakemake adds a module's prefix again."""
    return expand([str(path).removeprefix(PREFIX) for path in rule.output], **wildcards)


# The place and the description of outputs in `snakemake --report`


def described(patterns, category="{study}"):
    """Those that workflow/report/captions.yaml has go into the report."""
    found = []
    for path in patterns:
        if caption := captions().get(path.removeprefix("reports/")):
            labels = {"output": Path(path).stem, "content": caption}
            group = "Tables" if path.endswith(".tsv") else "Pages"
            path = report(path, category=category, subcategory=group, labels=labels)
        found.append(path)
    return found


def described_figures(drawings, folder, category="{study}"):
    return report(
        directory(drawings),
        patterns=["{name}.png"],
        category=category,
        subcategory="Figures",
        labels=lambda w: {"figure": w.name, "content": captions()[f"{folder}/{w.name}"]},
    )
