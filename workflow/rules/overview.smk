# What spans all the studies of the folder, from this run or an earlier one.


rule methods:
    """Stack the scores of all compared studies, and rank the methods over them."""
    input:
        studies_results,
    output:
        described("reports/methods.tsv", "reports/method_ranks.tsv", category="Overview"),
        "reports/methods.tex",
        "reports/method_ranks.txt",
        "reports/method_ranks.png",
        "reports/method_ranks.pdf",
    log:
        "reports/logs/methods.log",
    localrule: True
    params:
        root=PREFIX,
        earlier_results=earlier_results,
    script:
        "../scripts/methods.py"


rule index:
    """Write the page that lists every study, and leads to all other pages."""
    input:
        studies_results,
        papers_pages,
        collection_outputs,
        lambda wildcards: ranks(),
        branch(lambda wildcards: is_target("simulation"), then=rules.paper.output),
    output:
        described("reports/index.html", category="Overview"),
    log:
        "reports/logs/index.log",
    localrule: True
    params:
        root=PREFIX,
        not_run=NOT_RUN,
        earlier_results=earlier_results,
    script:
        "../scripts/index.py"
