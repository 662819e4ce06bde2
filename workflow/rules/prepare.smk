checkpoint prepare:
    input:
        RECEIPT,
        raw_files,
    output:
        PREPARED,
        facts=FACTS,
    log:
        "reports/logs/{study}/prepare.log",
    priority: 1
    threads: 4
    resources:
        mem_mb=prepare_mb,
        runtime=lambda w, attempt: attempt * 30,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            study=study_settings(w.study, without=NOT_FOR_PREPARING),
            limits=limits(w.study, "matrix", "samples", "unpacked_gib"),
        ),
        code=code("_prepare.prepare"),
    shell:
        call("_prepare.prepare:prepare")
