# A study again, under each combination of its `vary`.

from functools import cache

from osil._pipeline.studies import study_files
from osil._pipeline.sweeps import variants

VARIED = [name for name in STUDIES if "vary" in STUDIES[name]]
SWEEPABLE = [name for name in STUDIES if name in (*VARIED, *PAPERS_CELLS)]
SWEPT_BEFORE = [name for name in PAPERS_CELLS if stored(paths.SENSITIVITY[0], name).exists()]


def is_swept(study):
    """The paper's studies are swept only on request, and from then on kept up to date."""
    return study in (*VARIED, *SWEPT_BEFORE) or (study in PAPERS_CELLS and asked("sensitivity"))


@cache
def variants_of(study):
    run = SETTINGS[study].run
    vary = STUDIES[study].get("vary", run["sensitivity"])
    try:
        return variants(study_files()[study], vary, CONFIG, run["limits"]["combinations"])
    except InputError as error:
        sys.exit(f"Error: {error}")


for name in VARIED:  # a mistake should not wait for the jobs before it
    variants_of(name)


def variant_files(study):
    return outputs(rules.variant, study=study, variant=variants_of(study))


def sweep_files(study):
    return variant_files(study) + outputs(rules.sweep, study=study) if is_swept(study) else []


def combinations(study):
    return [(name, variant.values) for name, variant in variants_of(study).items()]


def remove_dropped_sweeps():
    """Once `vary` is gone, nothing would keep its results up to date."""
    for study in STUDIES:
        if not is_swept(study) and stored(paths.VARIANTS, study).exists():
            for pattern in paths.SENSITIVITY:
                stored(pattern, study).unlink(missing_ok=True)


rule variant:
    input:
        rules.compile.output,
        rules.fetch.output,
        paths.FACTS,
    output:
        paths.VARIANTS + "/{variant}.json",
        done("variant-{variant}"),
    log:
        "reports/logs/{study}/variant-{variant}.log",
    wildcard_constraints:
        study=one_of(SWEEPABLE),
    threads: threads_by_size
    resources:
        mem_mb=variant_mb,
        runtime=lambda w, input, attempt: 30 + 4 * cluster_minutes(w, input, attempt),
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].variant(*variants_of(w.study)[w.variant])),
    shell:
        call("osil._compare.variant:run_variant")


rule sweep:
    input:
        paths.PREPARED,
        paths.LABELS,
        lambda w: variant_files(w.study),
    output:
        described(paths.SENSITIVITY),
        done("sweep"),
    log:
        "reports/logs/{study}/sensitivity.log",
    wildcard_constraints:
        study=one_of(SWEEPABLE),
    resources:
        mem_mb=memory_mb(matrices=0),
        runtime=15,
    params:
        settings=lambda w: as_json(combinations=combinations(w.study)),
    shell:
        call("osil._compare.sensitivity:write_sensitivity")
