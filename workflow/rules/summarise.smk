SUMMARY = [
    SCORES,
    *study_tables("methods", "asw_by_k", "labels", "labels_by_k"),
    *study_tables("silhouette", "cluster_distances", "left_out"),
    *study_latex("methods", "asw_by_k", "cluster_distances"),
]
TRUST = [
    "data/processed/{study}/trust.json",
    *study_tables("null", "stability"),
    *study_latex("null", "stability"),
]


rule summarise:
    input:
        clustered,
    output:
        SUMMARY,
    log:
        "reports/logs/{study}/summarise.log",
    wildcard_constraints:
        study=one_of(COMPARED),
    threads: threads_by_size
    resources:
        mem_mb=memory_mb(lambda w: 1),
        runtime=30,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            study=study_settings(w.study, without={*NOT_FOR_PREPARING} - {"panels", "answer"}),
            methods=SETTINGS_OF[w.study]["methods"],
            custom=SETTINGS_OF[w.study]["custom_methods"],
            limits=limits(w.study, "matrix", "slow_methods"),
            seed=SETTINGS_OF[w.study]["seed"],
        ),
        code=code("_compare.summarise"),
    shell:
        call("_compare.summarise:summarise")


rule trust:
    input:
        clustered,
        SCORES,
    output:
        TRUST,
    log:
        "reports/logs/{study}/trust.log",
    threads: 2
    resources:
        mem_mb=memory_mb(lambda w: 2),
        runtime=trust_minutes,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            study=study_keys(w.study, "name", "min_cluster_size", "answer", "custom_metric"),
            budget=SETTINGS_OF[w.study]["trust"],
            seed=SETTINGS_OF[w.study]["seed"],
        ),
        code=code("_compare.trust"),
    shell:
        call("_compare.trust:assess")
