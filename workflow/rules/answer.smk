PAGE = [
    described("reports/{study}/index.html", "{study}"),
    described_figures("reports/{study}/plots", "{study}", "plots/"),
    "data/processed/{study}/page.json",
]
EXPORTS = [*study_tables("clusters", "tree", "dropped"), "reports/{study}/clustered.h5ad"]
OWN_TABLES = study_tables("labels", "markers")


rule answer:
    input:
        PREPARED,
        FACTS,
    output:
        ANSWER,
    log:
        "reports/logs/{study}/answer.log",
    priority: 1
    threads: threads_by_size
    resources:
        mem_mb=memory_mb(lambda w: 2),
        runtime=cluster_minutes,
    params:
        call=interpreter,
        settings=lambda w: as_json(**search_settings(w.study)),
        code=code("_answer.find"),
    shell:
        call("_answer.find:find")


rule study_page:
    input:
        RECEIPT,
        PREPARED,
        FACTS,
        ANSWER,
    output:
        PAGE,
    log:
        "reports/logs/{study}/page.log",
    priority: 2
    resources:
        mem_mb=memory_mb(lambda w: 0),
        runtime=30,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            study=study_settings(w.study, ("panels", "answer", "compare", "vary", "contested")),
            provenance=provenance.of_answer(STUDIES[w.study], SETTINGS),
        ),
        code=code("_page.write"),
    shell:
        call("_page.write:write_study_page")


rule export:
    input:
        PREPARED,
        FACTS,
        ANSWER,
    output:
        EXPORTS,
    log:
        "reports/logs/{study}/export.log",
    wildcard_constraints:
        study=one_of(COMPARED),
    priority: 1
    resources:
        mem_mb=memory_mb(lambda w: 0),
        runtime=30,
    params:
        call=interpreter,
        settings=lambda w: as_json(names=STUDIES[w.study].get("names", {})),
        code=code("_answer.export"),
    shell:
        call("_answer.export:export")


use rule export as export_with_tables with:
    output:
        EXPORTS,
        OWN_TABLES,
    wildcard_constraints:
        study=one_of(name for name in STUDIES if name not in COMPARED),
