# The paper's tables and figures, with each published value beside ours.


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
