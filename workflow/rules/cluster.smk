CLUSTERS = "data/processed/{study}/clusters/{method}.npz"


def clusterings(wildcards):
    checkpoints.prepare.get(study=wildcards.study)
    n, has_coordinates = itemgetter("n", "has_coordinates")(facts(wildcards.study))
    omitted = left_out(SETTINGS["methods"], n, has_coordinates, SETTINGS["limits"])
    methods = [method for method in SETTINGS["methods"] if method not in omitted]
    return expand(CLUSTERS, study=wildcards.study, method=methods)


def matrices(wildcards):
    return {"kmeans": 0, "spectral": 6}.get(wildcards.method, 3)


rule cluster:
    input:
        PREPARED,
    output:
        CLUSTERS,
    log:
        "reports/logs/{study}/{method}.log",
    threads: lambda w: threads_for(w) if METHODS[w.method].limit == "matrix" or "sil" in w.method else 1
    resources:
        mem_mb=memory_mb(matrices),
        runtime=lambda w, input, attempt: attempt * min(10 + facts(w.study)["n"] // 100, 720),
    params:
        settings=lambda w: as_json(
            method=w.method,
            seed=SETTINGS["seed"],
            min_cluster_size=STUDIES[w.study]["min_cluster_size"],
        ),
        code=code("_study.cluster"),
    shell:
        call("_study.cluster:cluster", "prepared={input:q} out={output:q} threads={threads}")
