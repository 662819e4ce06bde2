SIMULATION = SETTINGS["simulation"]
BATCH = "data/processed/simulation/dgp{dgp}_runs{first}-{last}.tsv"
# A batch is named by its runs, so raising their number keeps the batches that are full.
BATCHES = [
    BATCH.format(dgp=dgp, first=first, last=min(first + SIMULATION["batch_size"], SIMULATION["runs"]) - 1)
    for first in range(0, SIMULATION["runs"], SIMULATION["batch_size"])
    for dgp in SIMULATION["dgps"]
]


rule simulate:
    input:
        ancient(KERNELS),
    output:
        BATCH,
    log:
        "reports/logs/simulation/dgp{dgp}_runs{first}-{last}.log",
    params:
        settings=lambda w: as_json(
            dgp=int(w.dgp),
            first=int(w.first),
            last=int(w.last),
            methods=SIMULATION["methods"],
            seed=SETTINGS["seed"],
        ),
        code=code("_simulation.runs"),
    resources:
        mem_mb=1000,
        runtime=5 + SIMULATION["batch_size"],
    shell:
        call("_simulation.runs:run_batch", "out={output:q}")


rule simulation:
    input:
        BATCHES,
