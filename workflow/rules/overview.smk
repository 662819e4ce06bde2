from osil._overview.index import is_ours
from osil._overview.ranking import mixed_methods
from osil._pipeline.job import call_now

INDEX = "reports/index.html"


rule methods:
    input:
        *answer_of_each_study(),
        *comparison_of_each_study(COMPARED),
    output:
        described("reports/methods.tsv", "Overview"),
        "reports/methods.tex",
        described("reports/method_ranks.tsv", "Overview"),
        "reports/method_ranks.png",
        "reports/method_ranks.pdf",
    log:
        "reports/logs/methods.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=interpreter,
        settings=as_json(root=PREFIX, failed={}),
        others=lambda w: other_studies(STUDIES),
        code=code("_overview.methods"),
    shell:
        call("_overview.methods:write_methods")


# A run without the paper's studies leaves the paper's files alone.
COMPARISONS = [*rules.methods.output]
if OF_THE_PAPER or not all(Path(path).exists() for path in rules.reproduction.output):
    COMPARISONS += rules.reproduction.output
if OF_THE_PAPER:
    COMPARISONS += rules.paper.output


rule page:
    input:
        rules.methods.output,
        rules.paper.output if OF_THE_PAPER else [],
    output:
        described(INDEX, "Overview"),
    log:
        "reports/logs/page.log",
    localrule: True
    params:
        call=interpreter,
        settings=as_json(root=PREFIX, failed={}),
        code=code("_overview.index"),
    shell:
        call("_overview.index:write_index")


OVERVIEW = [*COMPARISONS, *[*rules.page.output] * is_ours(Path(PREFIX + INDEX))] if COMPARED else []


# The files that span studies are read off the folder. So they can also be rewritten after a run
# that did not ask for them, or in which a study failed.


def rewrite_index(failed):
    SUPERVISOR.warnings += mixed_methods(stored_studies())
    if not is_ours(Path(INDEX)):
        SUPERVISOR.warnings.append(f"{INDEX} is not osil's, and is left as it is.")
    elif has_simulation() or any(x.has_page or x.has_comparison for x in stored_studies()):
        call_now("osil._overview.index:write_index", [], [INDEX], root="", failed=failed)


def rewrite_paper(failed):
    call_now("osil._paper.folder:write_paper", PUBLISHED, paper_files(), root="", failed=failed)


def rewrite_comparisons(failed):
    settings = {"root": "", "failed": failed}
    call_now("osil._overview.methods:write_methods", [], rules.methods.output, **settings)
    if OF_THE_PAPER:
        outputs = rules.reproduction.output
        call_now("osil._paper.reproduction:compare", PUBLISHED, outputs, **settings)
        rewrite_paper(failed)
