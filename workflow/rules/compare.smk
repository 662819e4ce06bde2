# Every other method on a study, and the page that compares them.

from osil._distances.metrics import has_coordinates
from osil._pipeline.catalogue import jobs, left_out

COMPARISON = [
    *described(paths.COMPARISON),
    described_figures(paths.COMPARISON_DRAWINGS, "{study}/figures"),
]


def jobs_of(study):
    """The methods that apply, by the job that runs them. AutoSil has run for the answer."""
    run, n = SETTINGS[study].run, read_record(stored(paths.FACTS, study))["n"]
    with_points = has_coordinates(STUDIES[study]["metric"])
    omitted = left_out(run["methods"], n, with_points, run["limits"], run["custom_methods"])
    return jobs([name for name in run["methods"] if name not in (*omitted, "autosil")], n)


def cluster_files(study):
    clusters = outputs(rules.cluster, study=study, job=jobs_of(study))
    return clusters + outputs(rules.answer, study=study)


def clustered(wildcards):
    return once_prepared(wildcards.study, cluster_files, wildcards)


def comparison_files(study):
    page = rules.comparison_with_markers if SETTINGS[study].compares_markers else rules.comparison
    return cluster_files(study) + outputs(rules.score, study=study) + outputs(page, study=study)


# Never take this as an ancient() input: when it reruns, Snakemake then skips all that follows.
rule compile:
    output:
        "data/processed/kernels.compiled",
    log:
        "reports/logs/compile.log",
    priority: 3
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=as_json(),
    shell:
        call("osil._compare.methods.run:compile_kernels")


rule cluster:
    input:
        rules.compile.output,
        rules.prepare.output,
    output:
        paths.CLUSTERS,
        done("cluster-{job}"),
    log:
        "reports/logs/{study}/cluster-{job}.log",
    priority: 2  # the longest chains of jobs start here
    threads: cluster_threads
    resources:
        mem_mb=cluster_mb,
        runtime=cluster_minutes,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].cluster(jobs_of(w.study)[w.job])),
    shell:
        call("osil._compare.cluster:cluster")


rule score:
    input:
        rules.fetch.output,
        rules.prepare.output,
        clustered,
    output:
        described(paths.SCORES),
        done("score"),
    log:
        "reports/logs/{study}/score.log",
    wildcard_constraints:
        study=one_of(COMPARED),
    priority: 1
    threads: lambda w: max(threads_by_size(w), 2)
    resources:
        mem_mb=memory_mb(matrices=2),
        runtime=score_minutes,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].score()),
    shell:
        call("osil._compare.summarise:summarise")


rule comparison:
    input:
        rules.fetch.output,
        rules.prepare.output,
        clustered,
        rules.score.output,
        branch(lambda w: is_swept(w.study), then=paths.SENSITIVITY),
    output:
        COMPARISON,
        done("comparison"),
    log:
        "reports/logs/{study}/comparison.log",
    wildcard_constraints:
        study=one_of(name for name in COMPARED if not SETTINGS[name].compares_markers),
    resources:
        mem_mb=prepare_mb,
        runtime=30,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].comparison()),
    shell:
        call("osil._compare.page.write:write_comparison")


use rule comparison as comparison_with_markers with:
    output:
        COMPARISON,
        described([paths.MARKERS]),
        done("comparison"),
    wildcard_constraints:
        study=one_of(name for name in COMPARED if SETTINGS[name].compares_markers),
