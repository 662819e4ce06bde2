# Never take this as an ancient() input: when it reruns, Snakemake then skips all that follows.
rule compile:
    output:
        KERNELS,
    log:
        "reports/logs/compile.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=interpreter,
        settings=as_json(),
        code=code("_methods.run"),
    shell:
        call("_methods.run:compile_kernels")


rule cluster:
    input:
        KERNELS,
        PREPARED,
        FACTS,
    output:
        CLUSTERS,
    log:
        "reports/logs/{study}/cluster-{job}.log",
    threads: cluster_threads
    resources:
        mem_mb=memory_mb(lambda w: {"kmeans": 0, "spectral": 6}.get(w.job, 3)),
        runtime=cluster_minutes,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            methods=jobs_of(w.study)[w.job],
            seed=SETTINGS["seed"],
            min_cluster_size=STUDIES[w.study]["min_cluster_size"],
            k_cap=STUDIES[w.study]["k_cap"],
        ),
        code=code("_compare.cluster"),
    shell:
        call("_compare.cluster:cluster")
