# Every other method on a study, and the page that compares them.

from osil._study.studies import FOR_THE_COMPARISON


rule cluster:
    """Run the methods at every number of clusters."""
    input:
        "data/processed/{study}/prepared.h5ad",
        "data/processed/{study}/receipt.json",
    output:
        "data/processed/{study}/clusters/{job}.npz",
    log:
        "reports/logs/{study}/cluster-{job}.log",
    wildcard_constraints:
        job=one_of({job for by_job in JOBS.values() for job in by_job}),
    priority: 2  # the longest chains of jobs start here
    threads: threads_by_size
    resources:
        mem_mb=cluster_mb,
        runtime=cluster_minutes,
    params:
        methods=lambda w: JOBS[w.study][w.job],
        custom=lambda w: provenance.with_code(
            SETTINGS[w.study]["custom_methods"], JOBS[w.study][w.job]
        ),
        limits=limits("matrix", "slow_methods"),
        seed=setting("seed"),
    script:
        "../scripts/cluster.py"


rule score:
    """Score every clustering by its ASW and the known labels, and test how far to trust k."""
    input:
        "data/processed/{study}/prepared.h5ad",
        "data/processed/{study}/receipt.json",
        "data/processed/{study}/answer.json",
        "data/processed/{study}/clusters/answer.npz",
        lambda wildcards: cluster_files(wildcards.study),
    output:
        "data/processed/{study}/scores.json",
        "data/processed/{study}/trust.json",
        described(
            "reports/{study}/methods.tsv",
            "reports/{study}/asw_by_k.tsv",
            "reports/{study}/labels.tsv",
            "reports/{study}/labels_by_k.tsv",
            "reports/{study}/silhouette.tsv",
            "reports/{study}/cluster_distances.tsv",
            "reports/{study}/null.tsv",
            "reports/{study}/stability.tsv",
            "reports/{study}/left_out.tsv",
        ),
        "reports/{study}/methods.tex",
        "reports/{study}/asw_by_k.tex",
        "reports/{study}/cluster_distances.tex",
        "reports/{study}/null.tex",
        "reports/{study}/stability.tex",
    log:
        "reports/logs/{study}/score.log",
    wildcard_constraints:
        study=one_of(COMPARED),
    priority: 1
    threads: lambda wildcards: max(threads_by_size(wildcards), 2)
    resources:
        mem_mb=memory_mb(matrices=2),
        runtime=score_minutes,
    params:
        study=study_keys("panels"),
        methods=setting("methods"),
        custom=setting("custom_methods"),
        limits=limits("matrix", "slow_methods"),
        budget=setting("trust"),
        seed=setting("seed"),
    script:
        "../scripts/score.py"


rule comparison:
    """Draw the page that sets the methods side by side."""
    input:
        rules.score.input,
        rules.score.output,
        branch(lambda w: is_swept(w.study), then="reports/{study}/sensitivity.png"),
    output:
        "data/processed/{study}/comparison.json",
        "reports/{study}/figures/embedding.png",
        described("reports/{study}/comparison.html"),
        copies_of_figures("data/processed/{study}/drawings", "{study}/figures"),
    log:
        "reports/logs/{study}/comparison.log",
    wildcard_constraints:
        study=one_of(COMPARED),
    resources:
        mem_mb=memory_mb(matrices=1),
        runtime=30,
    params:
        study=study_keys(*FOR_THE_COMPARISON),
        provenance=lambda wildcards: provenance.of_comparison(STUDIES[wildcards.study], CONFIG),
    script:
        "../scripts/comparison.py"
