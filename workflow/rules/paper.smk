# The paper's tables and figures, with each published value beside ours.

from osil._study.catalogue import RANDOM_IN_PAPER
from osil._study.files import sha256
from osil._study.studies import PAPERS_STUDIES

OF_THE_PAPER = [name for name in LISTED if LISTED[name]["of_the_paper"] and LISTED[name]["compare"]]


def papers_results(wildcards):
    studies = [study for study in studies_to_run() if study in OF_THE_PAPER]
    return [file for study in studies for file in results_of(study)]


def papers_earlier_results(wildcards):
    return only(earlier_results(wildcards), PAPERS_STUDIES)


def earlier_simulation(wildcards):
    """Unless it is a target, the simulation is shown as it is, and never remade."""
    return [sha256(path) for path in Path(PREFIX, "reports/simulation").glob("summary.tsv")]


rule over_seeds:
    """Run the paper's random methods with 100 seeds, to see what chance alone can change."""
    input:
        "data/processed/{study}/prepared.h5ad",
        "data/processed/{study}/answer.json",  # that step sets outdated tables aside
    output:
        described("reports/{study}/seeds.tsv"),
    log:
        "reports/logs/{study}/seeds.log",
    priority: 1  # the longest job
    resources:
        mem_mb=2000,
        runtime=180,
    params:
        study=study_keys("name", "custom_metric"),
    script:
        "../scripts/over_seeds.py"


rule reproduction:
    """Judge each published value of the applications against ours."""
    input:
        papers_results,
        published("scrna", "claims", "reasons"),
    output:
        described("reports/reproduction.tsv", category="The paper"),
        "reports/reproduction.tex",
    log:
        "reports/logs/reproduction.log",
    localrule: True
    params:
        root=PREFIX,
        not_run=NOT_RUN,
        earlier_results=papers_earlier_results,
    script:
        "../scripts/reproduction.py"


rule paper_simulation:
    """Make the paper's Tables 2 to 4, and its Figures 1 and 2, from the simulation."""
    input:
        "reports/simulation/summary.tsv",
        "reports/simulation/comparison.tsv",
        "reports/simulation/outliers.tsv",
        "reports/simulation/timing.tsv",
        published("simulation"),
    output:
        expand("reports/batool-hennig-2021/table-{n}.{form}", n=[2, 3, 4], form=["tsv", "tex"]),
        expand("reports/batool-hennig-2021/figure-{n}.{form}", n=[1, 2], form=["png", "pdf"]),
    log:
        "reports/logs/paper_simulation.log",
    localrule: True
    script:
        "../scripts/paper_simulation.py"


rule paper:
    """Make the paper's Tables 5 to 7, its Figures 3 to 6, and the page that follows its order."""
    input:
        papers_results,
        published("scrna", "claims", "reasons", "simulation"),
        branch(
            lambda wildcards: is_target("simulation"),
            then=rules.paper_simulation.output + rules.simulation_page.output,
        ),
    output:
        described(
            "reports/batool-hennig-2021/index.html",
            "reports/batool-hennig-2021/conclusions.tsv",
            category="The paper",
        ),
        "reports/batool-hennig-2021/reproduction.tsv",
        expand("reports/batool-hennig-2021/table-{n}.{form}", n=[5, 6, 7], form=["tsv", "tex"]),
        expand("reports/batool-hennig-2021/figure-{n}.{form}", n=[3, 4, 5, 6], form=["png", "pdf"]),
    log:
        "reports/logs/paper.log",
    localrule: True
    params:
        root=PREFIX,
        not_run=NOT_RUN,
        earlier_results=papers_earlier_results,
        earlier_simulation=earlier_simulation,
    script:
        "../scripts/paper.py"


def seed_files(study):
    if study not in PAPERS_CELLS:
        return []
    is_wanted = is_target("seeds") or {*RANDOM_IN_PAPER} & {*SETTINGS[study]["methods"]}
    return outputs_of(rules.over_seeds, study=study) if is_wanted else []


def papers_pages(wildcards):
    """A run without the paper's studies leaves the paper's files alone."""
    if not (OF_THE_PAPER and runs_comparisons()):
        return []
    return outputs_of(rules.reproduction) + outputs_of(rules.paper)
