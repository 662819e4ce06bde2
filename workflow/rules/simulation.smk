# The paper's simulation study.

SIMULATION = CONFIG["simulation"]
SIMULATED_CUSTOM = provenance.with_code(CONFIG["custom_methods"], SIMULATION["methods"])
RUNS, BATCH_SIZE = range(SIMULATION["runs"]), SIMULATION["batch_size"]
# A batch is named by its runs, so raising their number keeps the batches that are full.
BATCHES = [
    f"data/processed/simulation/dgp{dgp}_runs{runs[0]}-{runs[-1]}.tsv"
    for runs in (RUNS[first : first + BATCH_SIZE] for first in RUNS[::BATCH_SIZE])
    for dgp in SIMULATION["dgps"]
]


rule simulate:
    """Draw a batch of data sets from one of the paper's processes, and run every method on each."""
    output:
        "data/processed/simulation/dgp{dgp}_runs{first}-{last}.tsv",
    log:
        "reports/logs/simulation/dgp{dgp}_runs{first}-{last}.log",
    resources:
        mem_mb=1000,
        runtime=5 + BATCH_SIZE,
    params:
        methods=SIMULATION["methods"],
        custom=SIMULATED_CUSTOM,
        seed=CONFIG["seed"],
        versions=provenance.versions(),
    script:
        "../scripts/simulate.py"


rule simulation_summary:
    """Average the batches, and set the means beside the published ones."""
    input:
        BATCHES,
        published("simulation"),
    output:
        described(
            "reports/simulation/summary.tsv",
            "reports/simulation/comparison.tsv",
            "reports/simulation/contrasts.tsv",
            "reports/simulation/failures.tsv",
            category="Simulation",
        ),
        "reports/simulation/summary.tex",
    log:
        "reports/logs/simulation/summary.log",
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/simulation_summary.py"


rule outliers:
    """See what each method does with one or two outliers."""
    output:
        described("reports/simulation/outliers.tsv", category="Simulation"),
        "reports/simulation/outliers.tex",
    log:
        "reports/logs/simulation/outliers.log",
    priority: 1  # the longest job
    resources:
        mem_mb=1000 + 50 * max(SIMULATION["outlier_sizes"]) ** 2 // 2**20,
        runtime=10 + sum(SIMULATION["outlier_sizes"]) // 50,
    params:
        sizes=SIMULATION["outlier_sizes"],
        methods=SIMULATION["methods"],
        custom=SIMULATED_CUSTOM,
        seed=CONFIG["seed"],
        versions=provenance.versions(),
    script:
        "../scripts/outliers.py"


rule timing:
    """Time the optimisers as the number of points grows."""
    output:
        described("reports/simulation/timing.tsv", category="Simulation"),
        "reports/simulation/timing.tex",
    log:
        "reports/logs/simulation/timing.log",
    priority: 1
    resources:
        mem_mb=1000 + 25 * max(SIMULATION["timing_sizes"]) ** 2 // 2**20,
        runtime=10 + sum(SIMULATION["timing_sizes"]) // 500,
    params:
        sizes=SIMULATION["timing_sizes"],
        seed=CONFIG["seed"],
        versions=provenance.versions(),
    script:
        "../scripts/timing.py"


rule simulation_page:
    """Draw the page of the simulation study."""
    input:
        rules.simulation_summary.output,
        rules.outliers.output,
        rules.timing.output,
        published("simulation"),
    output:
        described("reports/simulation/index.html", category="Simulation"),
        "reports/simulation/figures/examples.png",
        "data/processed/simulation/settings.json",
        copies_of_figures("data/processed/simulation/drawings", "simulation/figures", "Simulation"),
    log:
        "reports/logs/simulation/page.log",
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        settings=provenance.of_simulation(CONFIG),
    script:
        "../scripts/simulation_page.py"
