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
        code=code("_compare.methods.run"),
    shell:
        call("_compare.methods.run:compile_kernels")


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
            custom=custom_methods(SETTINGS_OF[w.study], jobs_of(w.study)[w.job]),
            **search_settings(w.study),
        ),
        code=code("_compare.cluster"),
    shell:
        call("_compare.cluster:cluster")
