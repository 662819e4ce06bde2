from osil._pipeline.studies import study_files
from osil._pipeline.sweeps import variants

VARIANT = "data/processed/{study}/variants/{variant}.json"
SENSITIVITY = [
    *study_tables("sensitivity"),
    "reports/{study}/sensitivity.png",
    "reports/{study}/sensitivity.pdf",
]


def is_swept(study):
    """The paper's studies are swept only on request, and from then on kept up to date."""
    on_request = asked("sensitivity") or Path(f"{PREFIX}reports/{study}/sensitivity.tsv").exists()
    return "vary" in STUDIES[study] or (study in PAPERS_CELLS and on_request)


@cache
def variants_of(study):
    vary = STUDIES[study].get("vary", SETTINGS_OF[study]["sensitivity"])
    most = SETTINGS_OF[study]["limits"]["combinations"]
    try:
        return variants(study_files()[study], vary, SETTINGS, most)
    except InputError as error:
        sys.exit(f"Error: {error}")


def variant_files(study):
    return expand(VARIANT, study=study, variant=variants_of(study))


def variant_settings(wildcards):
    study, own = wildcards.study, SETTINGS_OF[wildcards.study]
    methods = own["methods"] if study in COMPARED else ["autosil"]
    variant = variants_of(study)[wildcards.variant]
    run = {"methods": methods, "custom": custom_methods(own, methods)}
    run["seed"] = variant.values.get("seed", own["seed"])
    run["limits"] = limits(study, "matrix", "slow_methods", "samples", "unpacked_gib")
    return as_json(study=variant.study, run=run)


def sweep_of(study, wildcards):
    if not is_swept(study):
        return []
    return of_study(study, prepared_study, [*variant_files(study), *SENSITIVITY], wildcards)


def remove_dropped_sweeps():
    """Once `vary` is gone, nothing would keep its results up to date."""
    once_swept = (x for x in STUDIES if Path(VARIANT.format(study=x, variant="")).parent.exists())
    for study in (name for name in once_swept if not is_swept(name)):
        for path in SENSITIVITY:
            Path(str(path).format(study=study)).unlink(missing_ok=True)


for name in STUDIES:
    if "vary" in STUDIES[name]:  # a bad one stops the run before any job
        variants_of(name)


rule variant:
    input:
        KERNELS,
        RECEIPT,
        FACTS,
        raw_files,
    output:
        VARIANT,
    log:
        "reports/logs/{study}/variant-{variant}.log",
    threads: threads_by_size
    resources:
        mem_mb=lambda w, input, attempt: max(
            prepare_mb(w, input, attempt), memory_mb(lambda w: 6)(w, input, attempt)
        ),
        runtime=lambda w, input, attempt: 30 + 4 * cluster_minutes(w, input, attempt),
    params:
        call=interpreter,
        settings=variant_settings,
        code=code("_compare.variant"),
    shell:
        call("_compare.variant:run_variant")


rule sweep:
    input:
        PREPARED,
        "reports/{study}/labels.tsv",
        lambda w: variant_files(w.study),
    output:
        SENSITIVITY,
    log:
        "reports/logs/{study}/sensitivity.log",
    resources:
        mem_mb=memory_mb(lambda w: 0),
        runtime=15,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            combinations=[(name, own.values) for name, own in variants_of(w.study).items()]
        ),
        code=code("_compare.sensitivity"),
    shell:
        call("_compare.sensitivity:write_sensitivity")
