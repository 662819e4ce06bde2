# A study again, under each combination of its `vary`.


rule variant:
    """Prepare, cluster and score a study under one combination of its choices."""
    input:
        "data/processed/{study}/receipt.json",
    output:
        "data/processed/{study}/variants/{variant}.json",
    log:
        "reports/logs/{study}/variant-{variant}.log",
    threads: threads_by_size
    resources:
        mem_mb=variant_mb,
        runtime=lambda w, input, attempt: 30 + 4 * cluster_minutes(w, input, attempt),
    params:
        study=lambda w: variants_of(w.study)[w.variant].study,
        run=lambda w: variants_of(w.study)[w.variant].run,
    script:
        "../scripts/variant.py"


rule sweep:
    """Set the results of all combinations beside the study's own."""
    input:
        "data/processed/{study}/prepared.h5ad",
        "data/processed/{study}/answer.json",
        "data/processed/{study}/clusters/answer.npz",
        branch(lambda w: w.study in COMPARED, then="reports/{study}/labels.tsv"),
        lambda wildcards: variant_files(wildcards.study),
    output:
        described("reports/{study}/sensitivity.tsv"),
        "reports/{study}/sensitivity.png",
        "reports/{study}/sensitivity.pdf",
    log:
        "reports/logs/{study}/sensitivity.log",
    resources:
        mem_mb=memory_mb(matrices=0),
        runtime=15,
    params:
        combinations=lambda w: [(name, x.values) for name, x in variants_of(w.study).items()],
    script:
        "../scripts/sweep.py"
