# The paper's tables and figures, with each published value beside ours.

from osil._pipeline.catalogue import RANDOM_IN_PAPER
from osil._pipeline.records import sha256
from osil._pipeline.studies import PAPER, PAPERS_STUDIES

PUBLISHED = published("scrna", "claims", "reasons", "simulation")
SIMULATED = [
    Path(f"{PREFIX}reports/simulation/{name}.tsv")
    for name in ("summary", "comparison", "timing", "outliers")
]
SEEDED_BEFORE = [name for name in PAPERS_CELLS if stored(paths.SEEDS, name).exists()]


def seed_files(study):
    """With no random method, only the target `seeds` asks; the table is then kept up to date."""
    has_random = {*RANDOM_IN_PAPER} & {*SETTINGS[study].run["methods"]}
    is_seeded = has_random or study in SEEDED_BEFORE or asked("seeds")
    return outputs(rules.over_seeds, study=study) if is_seeded else []


PAPERS_RESULTS = [
    *for_each(OF_THE_PAPER, answer_files),
    *for_each(OF_THE_PAPER, comparison_files),
    *for_each(PAPERS_CELLS, seed_files),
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
        *described(
            [f"reports/{PAPER}/index.html", f"reports/{PAPER}/conclusions.tsv"], "The paper"
        ),
        f"reports/{PAPER}/reproduction.tsv",
        *expand(f"reports/{PAPER}/table-{{n}}.{{form}}", n=tables, form=["tsv", "tex"]),
        *expand(f"reports/{PAPER}/figure-{{n}}.{{form}}", n=figures, form=["png", "pdf"]),
    ]


rule over_seeds:
    input:
        rules.compile.output,
        rules.prepare.output,
        rules.answer.output,  # it sets outdated tables aside, and must not take this one
    output:
        described([paths.SEEDS]),
        done("seeds"),
    log:
        "reports/logs/{study}/seeds.log",
    priority: 1  # the longest job
    resources:
        mem_mb=2000,
        runtime=180,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].seeds()),
    shell:
        call("osil._paper.seeds:over_seeds")


rule reproduction:
    input:
        *PAPERS_RESULTS,
        PUBLISHED,
    output:
        described(["reports/reproduction.tsv", "reports/reproduction.tex"], "The paper"),
    log:
        "reports/logs/reproduction.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=as_json(root=PREFIX, failed={}),
        others=papers_other_studies,
    shell:
        call("osil._paper.reproduction:compare")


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
        settings=as_json(root=PREFIX, failed={}),
        others=papers_other_studies,
        simulation=[sha256(path) for path in SIMULATED if path.exists()],
    shell:
        call("osil._paper.folder:write_paper")
