rule figures:
    input:
        rules.summarise.output,
        rules.trust.output,
        facts=FACTS,
        receipt=RECEIPT,
    output:
        captioned_figures("reports/{study}/figures", "{study}"),
        *[study_table("markers")] * ("autosil" in SETTINGS["methods"]),
        for_page=directory("data/processed/{study}/figures"),
    log:
        "reports/logs/{study}/figures.log",
    resources:
        mem_mb=prepare_mb,
        runtime=15,
    params:
        settings=lambda w: as_json(
            study={key: STUDIES[w.study][key] for key in ("name", "panels", "answer")}
        ),
        code=code("_study.render"),
    shell:
        call("_study.render:render", "")


rule page:
    input:
        lambda w: expand(rules.figures.output.for_page, study=available_studies()),
        reproduction="reports/reproduction.tsv",
    output:
        captioned("reports/index.html", "index", "Overview"),
    log:
        "reports/logs/page.log",
    resources:
        mem_mb=4000,
        runtime=15,
    params:
        settings=as_json(
            studies=STUDIES,
            settings={
                k: v for k, v in SETTINGS.items() if k not in ("simulation", "mirrors", "strict")
            },
        ),
        code=code("_report.index"),
    shell:
        call("_report.index:write_index", "reproduction={input.reproduction:q} out={output:q}")
