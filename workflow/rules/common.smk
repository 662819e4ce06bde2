# The settings and the studies of this run, and the helpers that the rules share.

import re
import sys
from pathlib import Path

from osil._core.errors import InputError
from osil._study import ROOT, provenance, results
from osil._study.config import checked_config, settings_for
from osil._study.fetch import further_files, main_file, stamps, why_unavailable
from osil._study.results import StoredStudy, stored_studies
from osil._study.studies import load_studies, only
from osil._study.yaml_files import read_yaml

if " " in sys.executable:
    sys.exit(
        f"Error: Snakemake cannot run scripts with {sys.executable}, as that path has a space. "
        "Install osil in an environment whose path has none. `osil report` works as it is."
    )

try:
    CONFIG = checked_config(config)
    LISTED = load_studies(CONFIG)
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


# Inputs


def data_files(wildcards):
    study = STUDIES[wildcards.study]
    local = [*further_files(study)]
    if "path" in study:
        local.insert(0, Path(study["path"]))
    # A module's prefix is for our files, and Snakemake adds it to every relative path.
    paths = [str(path.absolute() if PREFIX else path) for path in local]
    return paths if "path" in study else [download_of(study), *paths]


def download_of(study):
    return str(main_file(study, Path(PREFIX)).relative_to(PREFIX))


def data_stamps(wildcards):
    """Snakemake itself sees neither an older file that is put back, nor the files in a folder."""
    study = STUDIES[wildcards.study]
    return stamps(study, main_file(study, Path(PREFIX)))


def published(*names):
    return [str(ROOT / "data/published" / f"{name}.tsv") for name in names]


def outputs_of(rule, **wildcards):
    return expand([str(path).removeprefix(PREFIX) for path in rule.output], **wildcards)


# Targets


def is_target(rule):
    """Known only once the rules have been read. As a module, our rules' names have a prefix."""
    return any(str(target).endswith(rule) for target in workflow.dag_settings.targets or ["all"])


def runs_comparisons():
    is_only_a_part = is_target("answers") or is_target("simulation")
    return not is_only_a_part or any(map(is_target, ("all", "seeds", "sensitivity")))


def studies_to_run():
    return [*STUDIES] if runs_comparisons() or is_target("answers") else []


def results_of(study):
    """Every output is named, as Snakemake would not remake a missing one in mid-chain."""
    files = answer_files(study)
    if runs_comparisons():
        files += comparison_files(study) + sweep_files(study) + seed_files(study)
    return files


def studies_results(wildcards):
    return [file for study in studies_to_run() for file in results_of(study)]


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


# What is printed at the end


def last_lines():
    if workflow.dag_settings.targets and not any(map(is_target, TARGETS)):
        return  # only some file was asked for
    studies = [StoredStudy(name) for name in studies_to_run()]
    for study in studies:
        yield from results.summary_of_reading(study)
    for study in studies:
        yield from results.summary_of_answer(study)
        if runs_comparisons() and study.name in COMPARED:
            yield from results.summary_of_comparison(study)
        if runs_comparisons() and is_swept(study.name):
            yield from results.summary_of_sweep(study)
    yield from (f"Warning: {warning}" for warning in overview_warnings())
    pages = [study.reports / "index.html" for study in studies] if len(studies) == 1 else []
    pages += [path for path in papers_pages(None) if path.endswith("index.html")]
    if is_target("simulation"):
        pages.append("reports/simulation/index.html")
    yield from (f"Open {page}" for page in (*pages, "reports/index.html"))
    yield from (f"NOT RUN: {name}: {reason}" for name, reason in NOT_RUN.items())


def unfinished_studies():
    for study in studies_to_run():
        if not all(map(os.path.exists, results_of(study))):
            yield f"NOT FINISHED: {study}: see the error above, or reports/logs/{study}/."
    yield "What has been made is kept, and the same command goes on from there."


TARGETS = ("all", "answers", "seeds", "sensitivity", "simulation")
