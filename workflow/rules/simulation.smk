# The paper's simulation study.

from osil._pipeline import provenance

SIMULATION = CONFIG["simulation"]
SIMULATED_CUSTOM = provenance.with_code(CONFIG["custom_methods"], SIMULATION["methods"])
BATCH = "data/processed/simulation/dgp{dgp}_runs{first}-{last}.tsv"
# A batch is named by its runs, so raising their number keeps the batches that are full.
BATCHES = [
    BATCH.format(
        dgp=dgp, first=first, last=min(first + SIMULATION["batch_size"], SIMULATION["runs"]) - 1
    )
    for first in range(0, SIMULATION["runs"], SIMULATION["batch_size"])
    for dgp in SIMULATION["dgps"]
]


def simulation_tables(*names):
    return described([f"reports/simulation/{name}.tsv" for name in names], "Simulation")


rule simulate:
    input:
        rules.compile.output,
    output:
        BATCH,
    log:
        "reports/logs/simulation/dgp{dgp}_runs{first}-{last}.log",
    resources:
        mem_mb=1000,
        runtime=5 + SIMULATION["batch_size"],
    params:
        settings=lambda w: as_json(
            dgp=int(w.dgp),
            first=int(w.first),
            last=int(w.last),
            methods=SIMULATION["methods"],
            custom=SIMULATED_CUSTOM,
            seed=CONFIG["seed"],
        ),
    shell:
        call("osil._paper.simulation.runs:run_batch")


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
        settings=as_json(),
    shell:
        call("osil._paper.simulation.summary:write_summary")


rule outliers:
    input:
        rules.compile.output,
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
        settings=as_json(
            sizes=SIMULATION["outlier_sizes"],
            methods=SIMULATION["methods"],
            custom=SIMULATED_CUSTOM,
            seed=CONFIG["seed"],
        ),
    shell:
        call("osil._paper.simulation.experiments:outliers")


rule timing:
    input:
        rules.compile.output,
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
        settings=as_json(sizes=SIMULATION["timing_sizes"], seed=CONFIG["seed"]),
    shell:
        call("osil._paper.simulation.experiments:timing")


rule simulation_page:
    input:
        rules.simulation_summary.output,
        rules.outliers.output,
        rules.timing.output,
        published("simulation"),
    output:
        described(["reports/simulation/index.html"], "Simulation"),
        "reports/simulation/figures/examples.png",
        described_figures("data/processed/simulation/drawings", "simulation/figures", "Simulation"),
        "data/processed/simulation/settings.json",
    log:
        "reports/logs/simulation/page.log",
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        settings=as_json(settings=provenance.of_simulation(CONFIG)),
    shell:
        call("osil._paper.simulation.page:write_simulation")


rule simulation:
    input:
        BATCHES,
        rules.simulation_page.input,
        rules.simulation_page.output,
