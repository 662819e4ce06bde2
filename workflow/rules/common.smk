# The settings and the studies of this run, and the helpers that the rules share.

import re
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path

from osil._core.errors import InputError
from osil._study import ROOT, provenance
from osil._study.catalogue import jobs
from osil._study.config import checked_config, settings_for
from osil._study.fetch import further_files, main_file, stamps, why_unavailable
from osil._study.files import sha256
from osil._study.results import StoredStudy, has_names, stored_studies, table_version
from osil._study.studies import PAPERS_STUDIES, load_studies, only, study_files
from osil._study.sweeps import variants
from osil._study.yaml_files import read_yaml

if " " in sys.executable:
    sys.exit(
        f"Error: Snakemake cannot run scripts with {sys.executable}, as that path has a space. "
        "Install osil in an environment whose path has none. `osil report` works as it is."
    )

TARGETS = ("all", "answers", "seeds", "sensitivity", "simulation", "collection")
# It needs no study, and so asks no server for one. Snakemake tells the targets only later.
WORDS = {x for before, x in pairwise(sys.argv) if before not in ("-c", "--cores", "-j", "--jobs")}
IS_ONLY_COLLECTION = WORDS & {*TARGETS} == {"collection"}

try:
    CONFIG = checked_config(config)
    LISTED = {} if IS_ONLY_COLLECTION else load_studies(CONFIG)
except InputError as error:
    sys.exit(f"Error: {error}")

PREFIX = workflow.modifier.path_modifier.prefix or ""  # of every path, as a module
CAPTIONS = read_yaml(ROOT / "workflow/report/captions.yaml")


def why_not_run(name):
    """Data that cannot be had leave their study out, so that the paper does not wait for it."""
    study = LISTED[name]
    part_of = re.fullmatch(r"reports/([^/]+)/clustered\.h5ad", study.get("path", ""))
    if part_of and part_of[1] in LISTED and part_of[1] != name:
        return why_not_run(part_of[1])
    return why_unavailable(study, CONFIG, Path(PREFIX), ask_server=workflow.is_main_process)


NOT_RUN = {name: reason for name in LISTED if (reason := why_not_run(name))}
STUDIES = {name: study for name, study in LISTED.items() if name not in NOT_RUN}
COMPARED = [name for name in STUDIES if STUDIES[name]["compare"]]
SETTINGS = {name: settings_for(name, CONFIG) for name in STUDIES}  # with `per_study` applied
DOWNLOADED = [name for name in STUDIES if "path" not in STUDIES[name]]
NAMES_VERSIONS = {
    name: table_version(StoredStudy(name, Path(PREFIX)))
    for name, study in STUDIES.items()
    if has_names(study)
}
# Our methods share the job `together`, and each of the user's has its own.
JOBS = {name: jobs(SETTINGS[name]["methods"]) for name in COMPARED}

for name, reason in NOT_RUN.items() if workflow.is_main_process else ():
    if CONFIG["strict"]:
        sys.exit(f"Error: {name} has no data: {reason}")
    print(f"NOT RUN: {name}: {reason}", file=sys.stderr)


def one_of(names):
    return "|".join([*map(re.escape, names), "(?!)"])


wildcard_constraints:
    study=one_of(STUDIES),


# Parameters. A job reruns when they change, so each rule takes only those that it uses.


def setting(key):
    return lambda wildcards: SETTINGS[wildcards.study][key]


def limits(*keys):
    return lambda wildcards: only(SETTINGS[wildcards.study]["limits"], keys)


def study_keys(*keys):
    return lambda wildcards: only(STUDIES[wildcards.study], keys)


def earlier_results(wildcards):
    """Of studies that are not in this run. As inputs, they would be remade with its settings."""
    studies = stored_studies(Path(PREFIX))
    return {study.name: study.stamp() for study in studies if study.name not in studies_to_run()}


@cache
def variants_of(study):
    vary = STUDIES[study].get("vary", SETTINGS[study]["sensitivity"])
    try:
        return variants(study_files()[study], vary, CONFIG)
    except InputError as error:
        sys.exit(f"Error: {error}")


def papers_earlier_results(wildcards):
    return only(earlier_results(wildcards), PAPERS_STUDIES)


def earlier_simulation(wildcards):
    """Unless it is a target, the simulation is shown as it is, and never remade."""
    return [sha256(path) for path in Path(PREFIX, "reports/simulation").glob("summary.tsv")]


# Inputs


def data_files(wildcards):
    study = STUDIES[wildcards.study]
    local = [*further_files(study)]
    if "path" in study:
        local.insert(0, Path(study["path"]))
    # A module's prefix is for our files, and Snakemake adds it to every relative path.
    paths = [str(path.absolute() if PREFIX else path) for path in local]
    # It would take braces for wildcards. `data_stamps` still watches such a file.
    paths = [path for path in paths if "{" not in path]
    return paths if "path" in study else [download_of(study), *paths]


def download_of(study):
    return str(main_file(study, Path(PREFIX)).relative_to(PREFIX))


def data_stamps(wildcards):
    """Snakemake itself sees neither an older file that is put back, nor the files in a folder."""
    study = STUDIES[wildcards.study]
    return stamps(study, main_file(study, Path(PREFIX)))


def published(*names):
    return [str(ROOT / "data/published" / f"{name}.tsv") for name in names]


# What `snakemake --report` shows


def described(*paths, category="{study}"):
    """Outputs, with their captions from report/captions.yaml."""
    return [with_caption(path, category) for path in paths]


def with_caption(path, category):
    labels = {"output": Path(path).stem, "content": CAPTIONS[path.removeprefix("reports/")]}
    group = "Tables" if path.endswith(".tsv") else "Pages"
    return report(path, category=category, subcategory=group, labels=labels)


def copies_of_figures(copies, folder, category="{study}"):
    """The folder itself is no output: Snakemake would delete the files that users save there."""
    return report(
        directory(copies),
        patterns=["{name}.png"],
        category=category,
        subcategory="Figures",
        labels=lambda w: {"figure": w.name, "content": CAPTIONS[f"{folder}/{w.name}"]},
    )
