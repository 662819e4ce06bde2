# What spans studies: the methods' ranks and the index.

from contextlib import suppress

from osil._overview.index import is_ours, outdated_in_stack
from osil._overview.ranking import mixed_methods
from osil._pipeline.job import call_function

INDEX = "reports/index.html"


rule methods:
    input:
        *for_each(STUDIES, answer_files),
        *for_each(COMPARED, comparison_files),
    output:
        described(["reports/methods.tsv", "reports/method_ranks.tsv"], "Overview"),
        "reports/methods.tex",
        "reports/method_ranks.png",
        "reports/method_ranks.pdf",
    log:
        "reports/logs/methods.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=as_json(root=PREFIX, failed={}),
        others=lambda w: other_studies(STUDIES),
    shell:
        call("osil._overview.methods:write_methods")


# A run without the paper's studies leaves the paper's files alone.
COMPARISONS = [*rules.methods.output]
if OF_THE_PAPER or not all(Path(path).exists() for path in rules.reproduction.output):
    COMPARISONS += rules.reproduction.output
if OF_THE_PAPER:
    COMPARISONS += rules.paper.output


rule index:
    input:
        rules.methods.output,
        rules.paper.output if OF_THE_PAPER else [],
    output:
        described([INDEX], "Overview"),
    log:
        "reports/logs/index.log",
    localrule: True
    params:
        settings=as_json(root=PREFIX, failed={}),
    shell:
        call("osil._overview.index:write_index")


OVERVIEW = [*COMPARISONS] if COMPARED else []
if COMPARED and is_ours(Path(PREFIX + INDEX)):
    OVERVIEW += rules.index.output


def rewrite_overview(failed):
    """The files that span studies are read off the folder.

    So they can be rewritten after a run that did not ask for them, or in which a study failed.
    """

    def rewrite(function, inputs, outputs):
        # A run that began later clears our unfinished files away, and then writes newer ones.
        with suppress(FileNotFoundError):
            call_function(function, inputs, outputs, root="", failed=failed)

    gone = outdated_in_stack(Path())
    if RUN.compares:
        gone |= {*failed}
    if gone:
        rewrite("osil._overview.methods:write_methods", [], rules.methods.output)
    if gone & {*PAPERS_STUDIES}:
        rewrite("osil._paper.reproduction:compare", PUBLISHED, rules.reproduction.output)
    if gone & {*PAPERS_STUDIES} or (asked("simulation") and has_simulation()):
        rewrite("osil._paper.folder:write_paper", PUBLISHED, paper_files())

    studies = stored_studies()
    RUN.warnings += mixed_methods(studies)
    if not is_ours(Path(INDEX)):
        RUN.warnings.append(f"{INDEX} is not osil's, and is left as it is.")
    elif has_simulation() or any(study.has_page or study.has_comparison for study in studies):
        rewrite("osil._overview.index:write_index", [], [INDEX])
