# A study again, under each combination of its `vary`.

from functools import cache

from osil._study.studies import study_files
from osil._study.sweeps import variants

VARIED = [name for name in STUDIES if "vary" in STUDIES[name]]
PAPERS_CELLS = [
    name for name in COMPARED if STUDIES[name]["of_the_paper"] and "expression" in STUDIES[name]
]
SWEPT_BEFORE = [x for x in PAPERS_CELLS if Path(PREFIX, "data/processed", x, "variants").exists()]


def is_swept(study):
    """The paper's studies are swept only on request, and from then on kept up to date."""
    return study in (*VARIED, *SWEPT_BEFORE) or (study in PAPERS_CELLS and is_target("sensitivity"))


@cache
def variants_of(study):
    vary = STUDIES[study].get("vary", SETTINGS[study]["sensitivity"])
    try:
        return variants(study_files()[study], vary, CONFIG)
    except InputError as error:
        sys.exit(f"Error: {error}")


def variant_files(study):
    pattern = "data/processed/{study}/variants/{variant}.json"
    return expand(pattern, study=study, variant=variants_of(study))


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


def sweep_files(study):
    return variant_files(study) + outputs_of(rules.sweep, study=study) if is_swept(study) else []
