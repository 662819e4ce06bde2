FIGURES = [
    described_figures("reports/{study}/figures", "{study}", "figures/"),
    directory(DRAWINGS),
]
COMPARISON = [
    described("reports/{study}/comparison.html", "{study}"),
    "data/processed/{study}/comparison.json",
]


def figures_of(study):
    return [*FIGURES, *study_tables("markers") * with_autosil(study)]


def shown_in_comparison(wildcards):
    study = wildcards.study
    patterns = [*SUMMARY, *TRUST, *figures_of(study), *SENSITIVITY * is_swept(study)]
    return of_study(study, clustered_study, patterns, wildcards)


rule figures:
    input:
        clustered,
        [str(path) for path in (*SUMMARY, *TRUST)],
    output:
        FIGURES,
        study_tables("markers"),
    log:
        "reports/logs/{study}/figures.log",
    wildcard_constraints:
        study=one_of(filter(with_autosil, COMPARED)),
    resources:
        mem_mb=prepare_mb,
        runtime=15,
    params:
        call=interpreter,
        settings=lambda w: as_json(study=study_keys(w.study, "name", "panels", "answer")),
        code=code("_compare.render"),
    shell:
        call("_compare.render:render")


use rule figures as figures_without_markers with:
    output:
        FIGURES,
    wildcard_constraints:
        study=one_of(name for name in COMPARED if not with_autosil(name)),


rule comparison_page:
    input:
        shown_in_comparison,
    output:
        COMPARISON,
    log:
        "reports/logs/{study}/comparison.log",
    wildcard_constraints:
        study=one_of(COMPARED),
    resources:
        mem_mb=memory_mb(lambda w: 0),
        runtime=15,
    params:
        call=interpreter,
        settings=lambda w: as_json(
            study=study_settings(w.study, without=("names", "compare", "contested")),
            provenance=provenance.of_comparison(STUDIES[w.study], SETTINGS),
        ),
        code=code("_compare.page.write"),
    shell:
        call("_compare.page.write:write_comparison")
