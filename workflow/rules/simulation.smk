SIMULATION = SETTINGS["simulation"]
BATCH = "data/processed/simulation/dgp{dgp}_runs{first}-{last}.tsv"
# A batch is named by its runs, so raising their number keeps the batches that are full.
BATCHES = [
    BATCH.format(
        dgp=dgp, first=first, last=min(first + SIMULATION["batch_size"], SIMULATION["runs"]) - 1
    )
    for first in range(0, SIMULATION["runs"], SIMULATION["batch_size"])
    for dgp in SIMULATION["dgps"]
]


rule simulate:
    input:
        KERNELS,
    output:
        BATCH,
    log:
        "reports/logs/simulation/dgp{dgp}_runs{first}-{last}.log",
    resources:
        mem_mb=1000,
        runtime=5 + SIMULATION["batch_size"],
    params:
        call=interpreter,
        settings=lambda w: as_json(
            dgp=int(w.dgp),
            first=int(w.first),
            last=int(w.last),
            methods=SIMULATION["methods"],
            custom=custom_methods(SETTINGS, SIMULATION["methods"]),
            seed=SETTINGS["seed"],
        ),
        code=code("_paper.simulation.runs"),
    shell:
        call("_paper.simulation.runs:run_batch")


rule simulation_summary:
    input:
        BATCHES,
        published("simulation"),
    output:
        simulation_tables("summary", "comparison", "contrasts", "failures"),
        "reports/simulation/summary.tex",
    log:
        "reports/logs/simulation/summary.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=interpreter,
        settings=as_json(),
        code=code("_paper.simulation.summary"),
    shell:
        call("_paper.simulation.summary:write_summary")


rule outliers:
    input:
        KERNELS,
    output:
        simulation_tables("outliers"),
        "reports/simulation/outliers.tex",
    log:
        "reports/logs/simulation/outliers.log",
    priority: 1  # the longest job
    resources:
        mem_mb=1000 + 50 * max(SIMULATION["outlier_sizes"]) ** 2 // 2**20,
        runtime=10 + sum(SIMULATION["outlier_sizes"]) // 50,
    params:
        call=interpreter,
        settings=as_json(
            sizes=SIMULATION["outlier_sizes"],
            methods=SIMULATION["methods"],
            custom=custom_methods(SETTINGS, SIMULATION["methods"]),
            seed=SETTINGS["seed"],
        ),
        code=code("_paper.simulation.experiments"),
    shell:
        call("_paper.simulation.experiments:outliers")


rule timing:
    input:
        KERNELS,
    output:
        simulation_tables("timing"),
        "reports/simulation/timing.tex",
    log:
        "reports/logs/simulation/timing.log",
    priority: 1
    resources:
        mem_mb=1000 + 25 * max(SIMULATION["timing_sizes"]) ** 2 // 2**20,
        runtime=10 + sum(SIMULATION["timing_sizes"]) // 500,
    params:
        call=interpreter,
        settings=as_json(sizes=SIMULATION["timing_sizes"], seed=SETTINGS["seed"]),
        code=code("_paper.simulation.experiments"),
    shell:
        call("_paper.simulation.experiments:timing")


rule simulation_page:
    input:
        rules.simulation_summary.output,
        rules.outliers.output,
        rules.timing.output,
        published("simulation"),
    output:
        described_figures("reports/simulation/figures", "Simulation", "simulation/figures/"),
        described("reports/simulation/index.html", "Simulation", subcategory="Page"),
        directory("data/processed/simulation/drawings"),
        "data/processed/simulation/settings.json",
    log:
        "reports/logs/simulation/page.log",
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        call=interpreter,
        settings=as_json(settings=provenance.of_simulation(SETTINGS)),
        code=code("_paper.simulation.page"),
    shell:
        call("_paper.simulation.page:write_simulation")


rule simulation:
    input:
        BATCHES,
        rules.simulation_page.input,
        rules.simulation_page.output,
