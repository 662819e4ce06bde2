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
            study=study_settings(w.study, without=(*WORDING, "contested")),
            methods=SETTINGS["methods"],
            limits=limits("matrix", "slow_methods"),
            seed=SETTINGS["seed"],
        ),
        code=code("_compare.summarise"),
    shell:
        call("_compare.summarise:summarise")


# 99 draws at 500 samples take under a minute, and time grows with the square.
NULL_MINUTES = SETTINGS["trust"]["null_draws"] * SETTINGS["trust"]["max_samples"] ** 2 // 10**7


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
        runtime=10 + NULL_MINUTES,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            study={key: STUDIES[w.study][key] for key in ("name", "min_cluster_size", "answer")},
            budget=SETTINGS["trust"],
            seed=SETTINGS["seed"],
        ),
        code=code("_compare.trust"),
    shell:
        call("_compare.trust:assess")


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
        settings=lambda w: as_json(study=w.study),
        code=code("_paper.seeds"),
    shell:
        call("_paper.seeds:over_seeds")


rule reproduction:
    input:
        *of_each_study(SCORES),
        *seeds_of_each_study(),
        published("scrna", "claims", "reasons"),
    output:
        described("reports/reproduction.tsv", "Overview"),
        "reports/reproduction.tex",
    log:
        "reports/logs/reproduction.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=interpreter,
        settings=lambda w: as_json(studies=list(COMPARED), failed=FAILED),
        code=code("_paper.reproduction"),
    shell:
        call("_paper.reproduction:compare")
