import json
import sys
from functools import cache, partial
from pathlib import Path

from osil._base.errors import InputError
from osil._distances.metrics import has_coordinates
from osil._pipeline import ROOT, provenance
from osil._pipeline.catalogue import METHODS, RANDOM_IN_PAPER, jobs, left_out
from osil._pipeline.config import checked_config, settings_for
from osil._pipeline.descriptions import describe
from osil._pipeline.fetch import attempt, mirror_folders, source_of
from osil._pipeline.fingerprint import fingerprint
from osil._pipeline.records import read_record
from osil._pipeline.stored import stored_studies
from osil._pipeline.studies import NOT_FOR_PREPARING, load_studies, papers_studies
from osil._pipeline.supervise import Supervisor

try:
    SETTINGS = checked_config(config)
    STUDIES = load_studies(SETTINGS)
except InputError as error:
    sys.exit(f"Error: {error}")

SETTINGS_OF = {name: settings_for(name, SETTINGS) for name in STUDIES}
COMPARED = {name: study for name, study in STUDIES.items() if study.get("compare", True)}
OF_THE_PAPER = [name for name in papers_studies() if name in COMPARED]
PAPERS_CELLS = [name for name in OF_THE_PAPER if STUDIES[name]["kind"] == "expression"]

KERNELS = "data/processed/kernels.compiled"
RECEIPT = "data/processed/{study}/receipt.json"
PREPARED = "data/processed/{study}/prepared.h5ad"
FACTS = "data/processed/{study}/facts.json"
CLUSTERS = "data/processed/{study}/clusters/{job}.npz"
ANSWER = ["data/processed/{study}/clusters/answer.npz", "data/processed/{study}/answer.json"]
SCORES = "data/processed/{study}/scores.json"
DRAWINGS = "data/processed/{study}/drawings"
PREFIX = workflow.modifier.path_modifier.prefix or ""  # as a module
MIRRORS = mirror_folders(SETTINGS["mirrors"])


# How jobs call the library. Not `script:`, which breaks on a space in the interpreter's path and
# starts more slowly.


def call(function):
    return (
        "{params.call:q} osil."
        + function
        + " {params.settings:q} {log:q} {threads} {output:q} -- {input:q}"
    )


def interpreter(wildcards, output):
    """Taking `output` keeps Snakemake from tracking this, so a moved folder reruns nothing."""
    return [sys.executable, str(ROOT / "workflow/scripts/call.py")]


def code(module):
    """As a parameter, this reruns a rule when the code behind it changes."""
    return fingerprint(f"osil.{module}")


def as_json(**settings):
    return json.dumps(settings)


def study_settings(name, without):
    """Less the keys that a rule ignores, so that changing them does not rerun it."""
    return {key: value for key, value in STUDIES[name].items() if key not in without}


def study_keys(name, *keys):
    return {key: STUDIES[name].get(key) for key in keys}


def search_settings(name):
    own = study_keys(name, "min_cluster_size", "k_cap", "custom_metric")
    return {"seed": SETTINGS_OF[name]["seed"], **own}


def custom_methods(settings, methods):
    custom = settings["custom_methods"]
    return provenance.with_code({name: custom[name] for name in methods if name in custom})


def one_of(studies):
    """As a wildcard's constraint."""
    return "|".join([*studies, "(?!)"])


def limits(study, *keys):
    return {key: SETTINGS_OF[study]["limits"][key] for key in keys}


def asked(target):
    """As a module, our targets' names have a prefix."""
    return any(str(name).endswith(target) for name in workflow.dag_settings.targets)


def other_studies(apart_from):
    """As a parameter, this reruns a rule when the results of earlier runs change.

    They cannot be inputs, or Snakemake would remake them with this run's settings.
    """
    stored = stored_studies(Path(PREFIX))
    return {study.name: study.stamp() for study in stored if study.name not in apart_from}


def published(*names):
    return [str(ROOT / "data/published" / f"{name}.tsv") for name in names]


def read(path):
    return json.loads(Path(path).read_text())


# What depends on the data. It is known once a study's two checkpoints have finished.


@cache
def token(name):
    receipt = Path(PREFIX + RECEIPT.format(study=name))
    return attempt(receipt, source_of(STUDIES[name]), MIRRORS, SETTINGS["strict"])


def receipt_of(study):
    return read(checkpoints.fetch.get(study=study).output[0])


def raw_files(wildcards):
    """The receipt watches them all by content. A command has no room for a folder of thousands."""
    paths = [*receipt_of(wildcards.study)["stamps"]][:100]
    return [ancient(str(Path(path).absolute()) if PREFIX else path) for path in paths]


def jobs_of(study):
    """The methods that apply, by the job that runs them. Ask only once the study is prepared."""
    facts = read(PREFIX + FACTS.format(study=study))
    own, with_points = SETTINGS_OF[study], has_coordinates(STUDIES[study]["metric"])
    omitted = left_out(
        own["methods"], facts["n"], with_points, own["limits"], own["custom_methods"]
    )
    return jobs([name for name in own["methods"] if name not in (*omitted, "autosil")], facts["n"])


def clustered(wildcards):
    return clustered_study(wildcards.study)


def prepared_study(study):
    receipt_of(study)
    checkpoints.prepare.get(study=study)
    return expand([PREPARED, FACTS], study=study)


def clustered_study(study):
    """AutoSil's clusters are the answer's."""
    paths = prepared_study(study) + expand(CLUSTERS, study=study, job=jobs_of(study))
    return paths + expand(ANSWER[:1] * with_autosil(study), study=study)


def with_autosil(study):
    return "autosil" in SETTINGS_OF[study]["methods"]


def of_study(study, stage, patterns, wildcards):
    receipt = RECEIPT.format(study=study)
    if not receipt_of(study)["available"]:
        return [receipt]
    return [receipt, *stage(study), *(str(path).format(study=study) for path in patterns)]


# These give one input function for each study, so that none waits for another's checkpoints.


def answer_of_each_study(studies=STUDIES):
    own = {
        name: [*ANSWER, *PAGE, *EXPORTS, *OWN_TABLES * (name not in COMPARED)] for name in studies
    }
    return [partial(of_study, study, prepared_study, patterns) for study, patterns in own.items()]


def comparison_of_each_study(studies):
    own = {name: [*SUMMARY, *TRUST, *figures_of(name), *COMPARISON] for name in studies}
    return [partial(of_study, study, clustered_study, patterns) for study, patterns in own.items()]


def sweep_of_each_study():
    return [partial(sweep_of, name) for name in STUDIES]


def seeds_of_each_study():
    """For the paper's random methods, on the studies for which it prints their figures."""
    return [partial(seeds_of, name) for name in PAPERS_CELLS]


def seeds_of(study, wildcards):
    """If `methods` has none of them, only the target `seeds` asks; they are then kept up to date."""
    path = f"reports/{study}/seeds.tsv"
    has_random = {*RANDOM_IN_PAPER} & {*SETTINGS_OF[study]["methods"]}
    wanted = asked("seeds") or has_random or Path(PREFIX + path).exists()
    return [path] if wanted and receipt_of(study)["available"] else []


# Resources. Snakemake calls these again once their inputs exist.


def facts_of(wildcards):
    return read(PREFIX + FACTS.format(study=wildcards.study))


def memory_mb(matrices):
    """A job's memory: the libraries, its n × n matrices, and what grows with n alone."""

    def estimate(wildcards, input, attempt):
        facts = facts_of(wildcards)
        n = facts["n"]
        square = n * n * matrices(wildcards) * facts["has_matrix"]
        return attempt * round(800 + 8 * (square + n * (4 * facts["width"] + 400)) / 2**20)

    return estimate


def prepare_mb(wildcards, input, attempt):
    """n is not known yet. Compressed counts grow about tenfold in memory."""
    receipt = read_record(Path(PREFIX + RECEIPT.format(study=wildcards.study)))
    return attempt * round(2000 + 10 * receipt.get("bytes", 0) / 2**20)


def threads_by_size(wildcards):
    """Small studies gain more from running side by side."""
    facts = read_record(Path(PREFIX + FACTS.format(study=wildcards.study)))
    return 4 if facts.get("n", 0) > 500 else 1


def cluster_threads(wildcards):
    """Methods that hold the matrix also claim threads, so that few run at once on a laptop."""
    alone = METHODS.get(wildcards.job)
    return 1 if alone and alone.coordinates else threads_by_size(wildcards)


def cluster_minutes(wildcards, input, attempt):
    return attempt * min(10 + facts_of(wildcards)["n"] // 100, 720)


def trust_minutes(wildcards):
    """99 draws at 500 samples take under a minute, and time grows with the square."""
    budget = SETTINGS_OF[wildcards.study]["trust"]
    slower = 20 if "custom_metric" in STUDIES[wildcards.study] else 1  # Python measures each pair
    return 10 + slower * budget["null_draws"] * budget["max_samples"] ** 2 // 10**7


# Outputs, with their place and description in `snakemake --report`.


def described(path, category, **options):
    name = path.removeprefix("reports/").replace("{study}/index", "./index")
    name = name.replace("{study}/methods", "./methods").removeprefix("{study}/")
    labels = {"output": Path(path).stem, "content": describe(name)}
    return report(path, category=category, labels=labels, **options)


def described_figures(folder, category, prefix):
    return report(
        directory(folder),
        patterns=["{name}.png"],
        category=category,
        subcategory="Figures",
        labels=lambda w: {"figure": w.name, "content": describe(prefix + w.name)},
    )


def study_tables(*names):
    paths = (f"reports/{{study}}/{name}.tsv" for name in names)
    return [described(path, "{study}", subcategory="Tables") for path in paths]


def study_latex(*names):
    return [f"reports/{{study}}/{name}.tex" for name in names]


def simulation_tables(*names):
    paths = (f"reports/simulation/{name}.tsv" for name in names)
    return [described(path, "Simulation", subcategory="Tables") for path in paths]
