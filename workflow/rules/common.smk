import json
import sys
from functools import cache, partial
from pathlib import Path

from osil._base.errors import InputError
from osil._pipeline.catalogue import METHODS, RANDOM_IN_PAPER, jobs, left_out
from osil._distances.metrics import COORDINATE_METRICS
from osil._pipeline import ROOT
from osil._pipeline.descriptions import describe
from osil._pipeline.fetch import attempt, mirror_folders, source_of
from osil._pipeline.fingerprint import fingerprint
from osil._pipeline.records import read_record
from osil._pipeline.settings import checked_config, load_studies
from osil._pipeline.supervise import Supervisor, failed_studies

try:
    SETTINGS = checked_config(config)
    STUDIES = load_studies(SETTINGS)
except InputError as error:
    sys.exit(f"Error: {error}")

FAILED = failed_studies()

COMPARED = {name: study for name, study in STUDIES.items() if study.get("compare", True)}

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
WORDING = ("title", "unit", "notes", "citation", "names", "compare")  # no result depends on these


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


def search_settings(name):
    own = {key: STUDIES[name][key] for key in ("min_cluster_size", "k_cap")}
    return {"seed": SETTINGS["seed"], **own}


def one_of(studies):
    """As a wildcard's constraint."""
    return "|".join([*studies, "(?!)"])


def limits(*keys):
    return {key: SETTINGS["limits"][key] for key in keys}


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
    has_coordinates = STUDIES[study]["metric"] in COORDINATE_METRICS
    omitted = left_out(SETTINGS["methods"], facts["n"], has_coordinates, SETTINGS["limits"])
    return jobs(
        [name for name in SETTINGS["methods"] if name not in (*omitted, "autosil")], facts["n"]
    )


def clustered(wildcards):
    return clustered_study(wildcards.study)


def prepared_study(study):
    receipt_of(study)
    checkpoints.prepare.get(study=study)
    return expand([PREPARED, FACTS], study=study)


def clustered_study(study):
    """AutoSil's clusters are the answer's."""
    paths = prepared_study(study) + expand(CLUSTERS, study=study, job=jobs_of(study))
    return paths + expand(ANSWER[:1] * ("autosil" in SETTINGS["methods"]), study=study)


def of_study(study, stage, patterns, wildcards):
    if study in FAILED:
        return []
    receipt = RECEIPT.format(study=study)
    if not receipt_of(study)["available"]:
        return [receipt]
    return [receipt, *stage(study), *(str(path).format(study=study) for path in patterns)]


def of_each_study(*patterns):
    """One input function for each study, so that none waits for another's checkpoints."""
    return [partial(of_study, study, clustered_study, patterns) for study in COMPARED]


def answer_of_each_study():
    own = {
        name: [*ANSWER, *PAGE, *EXPORTS, *OWN_TABLES * (name not in COMPARED)] for name in STUDIES
    }
    return [partial(of_study, study, prepared_study, patterns) for study, patterns in own.items()]


def seeds_of_each_study():
    """For the paper's random methods, on the studies for which it prints their figures."""
    lines = Path(*published("scrna")).read_text().splitlines()
    names = [name for name in COMPARED if any(x.startswith(f"{name}\t") for x in lines)]
    return [partial(seeds_of, name) for name in names]


def seeds_of(study, wildcards):
    """If `methods` has none of them, only the target `seeds` asks; they are then kept up to date."""
    path = f"reports/{study}/seeds.tsv"
    asked = any(str(target).endswith("seeds") for target in workflow.dag_settings.targets)
    wanted = asked or {*RANDOM_IN_PAPER} & {*SETTINGS["methods"]} or Path(PREFIX + path).exists()
    return [path] if wanted and study not in FAILED and receipt_of(study)["available"] else []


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


# Outputs, with their place and description in `snakemake --report`.


def described(path, category, **options):
    name = (
        path.removeprefix("reports/").replace("{study}/index", "./index").removeprefix("{study}/")
    )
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
