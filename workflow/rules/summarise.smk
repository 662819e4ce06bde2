CLUSTERINGS = expand(CLUSTERS, method=SETTINGS["methods"], allow_missing=True)


def study_table(name):
    path = f"reports/{{study}}/{name}.tsv"
    return captioned(path, name, "{study}", subcategory="Tables")


def study_latex(*names):
    return expand("reports/{{study}}/{name}.tex", name=names)


rule summarise:
    input:
        PREPARED,
        CLUSTERINGS,
        facts=FACTS,
    output:
        *map(study_table, ("methods", "asw_by_k", "labels", "labels_by_k")),
        *map(study_table, ("silhouette", "cluster_distances", "left_out")),
        study_latex("methods", "asw_by_k", "cluster_distances"),
        scores="data/processed/{study}/scores.json",
    log:
        "reports/logs/{study}/summarise.log",
    threads: threads_by_size
    resources:
        mem_mb=memory_mb(lambda w: 1),
        runtime=30,
    params:
        settings=lambda w: as_json(
            study=study_settings(w.study, without=WORDING),
            methods=SETTINGS["methods"],
            limits=limits("matrix", "slow_methods"),
            seed=SETTINGS["seed"],
        ),
        code=code("_study.summarise"),
    shell:
        call("_study.summarise:summarise", "threads={threads}")


# 99 draws at 500 samples take under a minute, and time grows with the square.
NULL_MINUTES = SETTINGS["trust"]["null_draws"] * SETTINGS["trust"]["max_samples"] ** 2 // 10**7


rule trust:
    input:
        rules.summarise.output.scores,
        CLUSTERINGS,
        facts=FACTS,
    output:
        *map(study_table, ("null", "stability")),
        study_latex("null", "stability"),
        trust="data/processed/{study}/trust.json",
    log:
        "reports/logs/{study}/trust.log",
    threads: 2
    resources:
        mem_mb=memory_mb(lambda w: 2),
        runtime=10 + NULL_MINUTES,
    params:
        settings=lambda w: as_json(
            study={key: STUDIES[w.study][key] for key in ("name", "min_cluster_size", "answer")},
            budget=SETTINGS["trust"],
            seed=SETTINGS["seed"],
        ),
        code=code("_study.trust"),
    shell:
        call("_study.trust:assess", "threads={threads}")


rule reproduction:
    input:
        expand(RECEIPT, study=STUDIES),
        lambda w: expand(rules.summarise.output.scores, study=available_studies()),
        expand("{folder}/{name}.tsv", folder=PUBLISHED, name=["scrna", "claims", "reasons"]),
    output:
        captioned("reports/reproduction.tsv", "reproduction", "Overview"),
        "reports/reproduction.tex",
    log:
        "reports/logs/reproduction.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=as_json(studies={name: {"name": name} for name in STUDIES}),
        code=code("_study.reproduction"),
    shell:
        call("_study.reproduction:compare", "published={PUBLISHED:q} out={output[0]:q}")
