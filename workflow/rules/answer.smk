# From a study's file to its page. These rules come before all others, as the user waits for them.
# Snakemake does not track a parameter whose function takes `output`: a change to it reruns nothing.

PAGE = [*described(paths.PAGE), described_figures(paths.PAGE_DRAWINGS, "{study}/plots")]


def earlier_round(wildcards):
    """A study of another's clustered.h5ad waits for it."""
    path = STUDIES[wildcards.study].get("path", "").removeprefix(PREFIX)
    made = re.fullmatch(r"reports/([^/]+)/clustered\.h5ad", path)
    is_there = made and (made[1] in STUDIES or Path(PREFIX + path).exists())
    return [path] if is_there and made[1] != wildcards.study else []


checkpoint fetch:
    input:
        earlier_round,
    output:
        paths.RECEIPT,
        done("fetch"),
    log:
        "reports/logs/{study}/fetch.log",
    localrule: True  # compute nodes often have no network
    params:
        settings=lambda w, output: json.dumps(SETTINGS[w.study].fetch()),
        token=lambda w: SETTINGS[w.study].fetch_token,  # it changes with the files' contents
    shell:
        call("osil._pipeline.fetch:fetch")


checkpoint prepare:
    input:
        rules.fetch.output,
    output:
        paths.PREPARED,
        paths.FACTS,
        done("prepare"),
    log:
        "reports/logs/{study}/prepare.log",
    priority: 3
    threads: 4
    resources:
        mem_mb=prepare_mb,
        runtime=lambda w, attempt: attempt * 30,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].prepare()),
    shell:
        call("osil._prepare.write:write_prepared")


rule answer:
    input:
        rules.prepare.output,
    output:
        paths.ANSWER,
        paths.ANSWER_LABELS,
        done("answer"),
    log:
        "reports/logs/{study}/answer.log",
    priority: 3
    threads: threads_by_size
    resources:
        mem_mb=answer_mb,
        runtime=cluster_minutes,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].answer()),
    shell:
        call("osil._answer.find:answer_study")


# A job of its own, as new names refer to the old page, which Snakemake deletes to make the new one.
rule check_names:
    input:
        rules.fetch.output,
        rules.prepare.output,
        rules.answer.output,
    output:
        paths.NAMED,
        done("names"),
    log:
        "reports/logs/{study}/names.log",
    priority: 3
    threads: threads_by_size
    resources:
        mem_mb=answer_mb,
        runtime=cluster_minutes,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].names()),
    shell:
        call("osil._answer.names:check_names")


rule page:
    input:
        rules.fetch.output,
        rules.prepare.output,
        rules.answer.output,
        branch(lambda w: SETTINGS[w.study].has_names, then=rules.check_names.output),
    output:
        PAGE,
        described([paths.MARKERS, paths.LABELS]),
        done("page"),
    log:
        "reports/logs/{study}/page.log",
    wildcard_constraints:
        study=one_of(name for name in STUDIES if name not in COMPARED),
    priority: 4
    resources:
        mem_mb=memory_mb(matrices=0),
        runtime=30,
    params:
        settings=lambda w: json.dumps(SETTINGS[w.study].page()),
    shell:
        call("osil._page.write:write_study_page")


# In a study that is compared, labels.tsv has every method, and markers.tsv may be of the optimum.
use rule page as page_with_markers with:
    output:
        PAGE,
        described([paths.MARKERS]),
        done("page"),
    wildcard_constraints:
        study=one_of(name for name in COMPARED if not SETTINGS[name].compares_markers),


use rule page as page_alone with:
    output:
        PAGE,
        done("page"),
    wildcard_constraints:
        study=one_of(name for name in COMPARED if SETTINGS[name].compares_markers),


def answer_files(study):
    if study not in COMPARED:
        page = rules.page
    elif SETTINGS[study].compares_markers:
        page = rules.page_alone
    else:
        page = rules.page_with_markers
    names = outputs(rules.check_names, study=study) * SETTINGS[study].has_names
    return outputs(rules.answer, study=study) + names + outputs(page, study=study)
