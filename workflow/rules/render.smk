FIGURES = [
    described_figures("reports/{study}/figures", "{study}", "figures/"),
    directory(DRAWINGS),
    *study_tables("markers") * ("autosil" in SETTINGS["methods"]),
]


rule figures:
    input:
        clustered,
        [str(path) for path in (*SUMMARY, *TRUST)],
    output:
        FIGURES,
    log:
        "reports/logs/{study}/figures.log",
    wildcard_constraints:
        study=one_of(COMPARED),
    resources:
        mem_mb=prepare_mb,
        runtime=15,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            study={key: STUDIES[w.study][key] for key in ("name", "panels", "answer")}
        ),
        code=code("_compare.render"),
    shell:
        call("_compare.render:render")


rule page:
    input:
        *of_each_study(*SUMMARY, *TRUST, *FIGURES),
        "reports/reproduction.tsv",
    output:
        described("reports/index.html", "Overview"),
    log:
        "reports/logs/page.log",
    resources:
        mem_mb=4000,
        runtime=15,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            studies={name: study_settings(name, without=["names"]) for name in COMPARED},
            failed=FAILED,
            settings={
                k: v for k, v in SETTINGS.items() if k not in ("simulation", "mirrors", "strict")
            },
        ),
        code=code("_paper.index"),
    shell:
        call("_paper.index:write_index")
