from osil._pipeline.records import sha256
from osil._pipeline.studies import PAPER, PAPERS_STUDIES

PUBLISHED = published("scrna", "claims", "reasons", "simulation")
SIMULATED = [
    Path(f"{PREFIX}reports/simulation/{name}.tsv")
    for name in ("summary", "comparison", "timing", "outliers")
]
PAPERS_RESULTS = [
    *answer_of_each_study(OF_THE_PAPER),
    *comparison_of_each_study(OF_THE_PAPER),
    *seeds_of_each_study(),
]


def papers_other_studies(wildcards):
    return {name: x for name, x in other_studies(OF_THE_PAPER).items() if name in PAPERS_STUDIES}


def simulation_of_this_run(wildcards):
    """Otherwise its tables are read as they are, and never remade."""
    return rules.simulation_page.output if asked("simulation") else []


def has_simulation():
    return all(path.exists() for path in SIMULATED)


def paper_files():
    tables, figures = (range(2, 8), range(1, 7)) if has_simulation() else (range(5, 8), range(3, 7))
    return [
        described(f"reports/{PAPER}/index.html", "The paper"),
        f"reports/{PAPER}/reproduction.tsv",
        described(f"reports/{PAPER}/conclusions.tsv", "The paper"),
        *expand(f"reports/{PAPER}/table-{{n}}.{{form}}", n=tables, form=["tsv", "tex"]),
        *expand(f"reports/{PAPER}/figure-{{n}}.{{form}}", n=figures, form=["png", "pdf"]),
    ]


rule over_seeds:
    input:
        KERNELS,
        PREPARED,
    output:
        study_tables("seeds"),
    log:
        "reports/logs/{study}/seeds.log",
    resources:
        mem_mb=2000,
        runtime=180,
    params:
        call=interpreter,
        settings=lambda w: as_json(study=study_keys(w.study, "name", "custom_metric")),
        code=code("_paper.seeds"),
    shell:
        call("_paper.seeds:over_seeds")


rule reproduction:
    input:
        *PAPERS_RESULTS,
        PUBLISHED,
    output:
        described("reports/reproduction.tsv", "The paper"),
        "reports/reproduction.tex",
    log:
        "reports/logs/reproduction.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=interpreter,
        settings=as_json(root=PREFIX, failed={}),
        others=papers_other_studies,
        code=code("_paper.reproduction"),
    shell:
        call("_paper.reproduction:compare")


rule paper:
    input:
        *PAPERS_RESULTS,
        PUBLISHED,
        simulation_of_this_run,
    output:
        paper_files(),
    log:
        "reports/logs/paper.log",
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        call=interpreter,
        settings=as_json(root=PREFIX, failed={}),
        others=papers_other_studies,
        simulation=[sha256(path) for path in SIMULATED if path.exists()],
        code=code("_paper.folder"),
    shell:
        call("_paper.folder:write_paper")
