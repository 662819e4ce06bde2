"""One study's steps, in this process. Each is the function that the rule of its name calls.

Snakemake has no record of what is made here, and would take it for current whatever has changed
since. So the files that only the workflow needs are left out, and its next run redoes those steps.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from osil._study.job import known_cause
from osil._compare.index import INDEX, is_ours, mixed_methods, write_index
from osil._core.errors import InputError
from osil._prepare import write
from osil._report.answer import find, made_from
from osil._report.write import write_study_page
from osil._study import provenance
from osil._study.catalogue import jobs
from osil._study.config import settings_for
from osil._study.fetch import fetch, main_file
from osil._study.files import Files, staged_files
from osil._study.results import (
    SCORE_TABLES,
    StoredStudy,
    has_names,
    stored_studies,
    summary_of_answer,
    summary_of_comparison,
    summary_of_reading,
)
from osil._study.studies import (
    FOR_THE_ANSWER,
    FOR_THE_COMPARISON,
    FOR_THE_PAGE,
    for_preparing,
    only,
    with_inferred,
)
from osil._study.yaml_files import Settings

_THREADS = -1  # all
_PREPARED = ("prepared.h5ad", "receipt.json", "answer.json", "clusters/answer.npz")
_EXPORTS = (
    *("clusters.tsv", "tree.tsv", "dropped.tsv", "borders.tsv"),
    *("composition.tsv", "markers.tsv", "profile.tsv", "rules.tsv"),
    *("study.yaml", "clustered.h5ad"),
)
_OVERVIEW = (
    *("methods.tsv", "methods.tex"),
    *("method_ranks.tsv", "method_ranks.txt", "method_ranks.png", "method_ranks.pdf"),
)


def run_study(
    study: Settings,
    config: Settings,
    draw: bool = True,
    when_whole: Callable[[], None] | None = None,
) -> list[str]:
    """Up to the page. Returns what to say.

    The report is replaced only when all of it is made, and `when_whole` is called just before.
    """
    stored, run = StoredStudy(study["name"]), settings_for(study["name"], config)
    keys, source = for_preparing(study), main_file(study)
    limits = only(run["limits"], ("matrix", "samples", "unpacked_gib"))
    if "path" not in study:
        fetch(study, source, run)
    answered = [stored.processed / name for name in _PREPARED]
    choice, of_data = only(study, FOR_THE_ANSWER), write.made_from(keys, source, limits)
    wanted = made_from(of_data, choice, run["seed"])
    is_prepared = answered[0].exists() and stored.record("receipt").get("made_from") == of_data
    is_answered = is_prepared and answered[3].exists()
    is_answered &= stored.record("answer").get("made_from") == wanted
    for_workflow = [stored.processed / x for x in ("named.json", "named.npz", "page_drawings")]
    targets = [stored.processed / "page.json", *(stored.reports / name for name in _EXPORTS)]
    if draw:
        targets += [stored.reports / "index.html", stored.reports / "plots/clusters.png"]
    if not is_answered:
        targets += answered[2:] if is_prepared else answered
        for_workflow.append(_size_file(stored))

    was_compared = stored.has_comparison
    with _staged(stored, answered, targets, for_workflow) as files:
        if not is_prepared:
            write.write_prepared(files, source, keys, limits, stored.record("receipt"), _THREADS)
            files.inputs[:2] = [files.output(path.name) for path in answered[:2]]
        if not is_answered:
            find(files, choice, limits, run["seed"], _THREADS)
            files.inputs[2:] = [files.output(path.name) for path in answered[2:]]
        if has_names(study):
            from osil._report.names import check_names

            check_names(files, stored, study.get("names", {}), "", _THREADS)
            files.inputs.extend([files.output("named.json"), files.output("named.npz")])
        complete = with_inferred(files, only(study, FOR_THE_PAGE))
        write_study_page(files, complete, provenance.of_answer(study, config), _THREADS, draw)
        if when_whole:
            when_whole()
        stored.set_aside_comparison(wanted)
    findings = " ".join(stored.record("receipt")["findings"])
    lines = [f"{source}: {findings}"] if findings else []
    lines += [*summary_of_reading(stored), *summary_of_answer(stored)]
    if draw:
        lines += _write_overview(ranks=was_compared and not stored.has_comparison)
        lines.append(f"Open {stored.reports / 'index.html'}")
    return lines


def compare_study(study: Settings, config: Settings) -> list[str]:
    """Run the other methods on a study that has its page. Returns what to say."""
    from osil._compare.cluster import cluster
    from osil._compare.page import write_comparison
    from osil._compare.scores import summarise

    stored, run = StoredStudy(study["name"]), settings_for(study["name"], config)
    record, methods_by_job = provenance.of_comparison(study, config), jobs(run["methods"])
    page = stored.reports / "comparison.html"
    if not (page.exists() and record.items() <= stored.record("comparison").items()):
        limits, custom, seed = run["limits"], run["custom_methods"], run["seed"]
        inputs = [stored.processed / name for name in _PREPARED]
        clusters = [stored.processed / f"clusters/{job}.npz" for job in methods_by_job]
        scores = [stored.processed / "scores.json", stored.processed / "trust.json"]
        scores += [stored.reports / name for name in SCORE_TABLES]
        targets = [stored.processed / "comparison.json", *clusters, *scores]
        targets += [page, stored.reports / "figures/embedding.png"]
        for_workflow = [_size_file(stored), stored.processed / "drawings"]
        with _staged(stored, inputs, targets, for_workflow) as files:
            complete = with_inferred(files, only(study, FOR_THE_COMPARISON))
            labels = files.outputs[1 : 1 + len(clusters)]
            for methods, path in zip(methods_by_job.values(), labels, strict=True):
                cluster(Files(inputs, [path]), methods, custom, limits, seed, _THREADS)
            files.inputs.extend(labels)
            summarise(files, complete, run["methods"], custom, limits, run["trust"], seed, _THREADS)
            files.inputs.extend(files.output(path.name) for path in scores)
            write_comparison(files, complete, record)
    return [*summary_of_comparison(stored), *_write_overview(ranks=True), f"Open {page}"]


def _size_file(stored: StoredStudy) -> Path:
    return Path(".snakemake/osil", stored.name, "size.json")


@contextmanager
def _staged(
    stored: StoredStudy, inputs: Iterable[Path], targets: list[Path], for_workflow: list[Path]
) -> Iterator[Files]:
    logging.getLogger("anndata").disabled = True  # it prints each column that it makes categorical
    try:
        with staged_files(inputs, [*targets, *for_workflow]) as files:
            yield files
            files.withhold(*files.outputs[len(targets) :])
    except Exception as error:
        cause = known_cause(error, stored.reports)
        if cause is None:
            raise
        raise InputError(cause) from None


def _write_overview(ranks: bool) -> list[str]:
    warnings = []
    if ranks:
        from osil._compare.stack import write_methods

        warnings += mixed_methods(stored_studies())
        with staged_files([], [INDEX.with_name(name) for name in _OVERVIEW]) as files:
            write_methods(files, "")
    if is_ours(INDEX):
        with staged_files([], [INDEX]) as files:
            write_index(files, "", {})
    else:
        warnings.append(f"{INDEX} is not osil's, and is left as it is.")
    return [f"Warning: {warning}" for warning in warnings]
