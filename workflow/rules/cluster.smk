CLUSTERS = "data/processed/{study}/clusters/{method}.npz"


def cluster_threads(wildcards, input):
    """Methods that hold the matrix also claim threads, so that few run at once on a laptop."""
    needs = METHODS[wildcards.method]
    return 1 if needs.coordinates else threads_by_size(wildcards, input)


def cluster_minutes(wildcards, input, attempt):
    return attempt * min(10 + read(input.facts)["n"] // 100, 720)


rule cluster:
    input:
        KERNELS,
        prepared=PREPARED,
        facts=FACTS,
    output:
        CLUSTERS,
    log:
        "reports/logs/{study}/{method}.log",
    threads: cluster_threads
    resources:
        mem_mb=memory_mb(lambda w: {"kmeans": 0, "spectral": 6}.get(w.method, 3)),
        runtime=cluster_minutes,
    params:
        settings=lambda w: as_json(
            method=w.method,
            seed=SETTINGS["seed"],
            min_cluster_size=STUDIES[w.study]["min_cluster_size"],
            k_cap=STUDIES[w.study]["k_cap"],
            limits=limits("matrix", "slow_methods"),
        ),
        code=code("_study.cluster"),
    shell:
        call(
            "_study.cluster:cluster",
            "prepared={input.prepared:q} out={output:q} threads={threads}",
        )
