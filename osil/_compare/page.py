"""The page on which the methods are compared for one study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osil._compare.figures import figures
from osil._compare.results import ANSWER, Choice, Results
from osil._core.partitions import tiny_clusters
from osil._core.silhouette import points_to_score
from osil._core.types import Ints
from osil._estimators.verdicts import misfit_clusters
from osil._report.formatting import colour
from osil._report.geography import map_of, planes
from osil._report.html import joined, templates
from osil._report.html_tables import write_page
from osil._report.style import figure_files, publish
from osil._study.files import Files, read_record
from osil._study.provenance import write_provenance
from osil._study.results import COMPARISON_FIGURES

# --- The plot of any method at any k, on the comparison's page and on the paper's.


MOST_CLASSES = 60  # more known labels fit in no legend or table
_MOST_POINTS = 3000  # keeps the page small and the plot quick


def methods_explorer(starts: dict[Results, Choice]) -> str:
    """As HTML, for some studies and what each opens with. A page has room for one explorer."""
    environment = templates(Path(__file__).parent / "templates")
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    studies = [_explorer_data(results, start) for results, start in starts.items()]
    return environment.get_template("explorer.html").render(studies=studies)


def _explorer_data(results: Results, start: Choice) -> dict[str, Any]:
    data = results.data
    drawn = points_to_score(data.n, 0, _MOST_POINTS)

    def view(labels: Ints, colours: Ints, text: str) -> dict[str, Any]:
        return {
            "labels": "".join(chr(ord("A") + label) for label in labels[drawn].tolist()),
            "paints": [colour(index) for index in colours],
            "sizes": np.bincount(labels[labels >= 0]).tolist(),
            "text": text,
        }

    methods = []
    for method, scores in results.scores.items():
        views = {
            k: view(labels, results.colours(method, k), _scores_text(scores.asw[k], scores.ari[k]))
            for k, labels in results.labels(method).items()
        }
        methods.append({"name": method, "chosen": scores.estimated_k, "views": views})
    true_k = len(results.classes)
    if 0 < true_k <= MOST_CLASSES:
        known = view(results.truth, np.arange(true_k), "") | {"names": results.classes}
        methods.append({"name": "known labels", "chosen": true_k, "views": {true_k: known}})
    return {
        "name": results.name,
        "n": data.n,
        "planes": planes(data, drawn, map_of(data)),
        "samples": data.obs["sample"].iloc[drawn].tolist(),
        "methods": methods,
        "start": start,
    }


def _scores_text(asw: float, ari: float) -> str:
    scores = {"ASW": asw, "ARI": ari}
    return ", ".join(f"{name} {value:.3f}" for name, value in scores.items() if not np.isnan(value))


# --- A study's result in three sentences, by rules that know nothing about the study.


SIGNIFICANCE = 0.05  # of the null test
_MOST_NAMED = 3  # outliers


def of_optimum(results: Results) -> str:
    return f"{_highest_asw(results)} {_null_test(results)}"


def _highest_asw(results: Results) -> str:
    k, asw = results.k, results.scores[results.lead].asw
    if len(asw) == 1:
        return (
            f"At the only k searched, {k}, {results.lead} finds {_sizes(results, k)} "
            f"(ASW {asw[k]:.3f})."
        )
    text = f"{results.lead} chooses k = {k} (ASW {asw[k]:.3f})"
    others = [other for other in results.other_maxima if other != results.alternative]
    if not results.only_splits_off_outliers:
        text += f", with {_sizes(results, k)}"
        if k == results.study["k_max"]:
            text += ", but that is the largest k searched, so raise k_max"
        return f"{text}; the ASW has {_maxima(others)}."

    text += f", but that only sets {_outliers_against_rest(results)}"
    better = results.alternative
    if better is None:
        return f"{text}, and no other local maximum does more; raise min_cluster_size."
    text += (
        f"; its best local maximum that does more is at k = {better} (ASW {asw[better]:.3f}), "
        f"with {_sizes(results, better)}"
    )
    if others:
        text += f" (there {'are' if len(others) > 1 else 'is'} {_maxima(others)})"
    return f"{text}."


def _sizes(results: Results, k: int) -> str:
    sizes = np.bincount(results.labels(results.lead)[k])
    return f"clusters of {joined(sorted(sizes, reverse=True))} {results.study['unit']}"


def _maxima(ks: list[int]) -> str:
    if not ks:
        return "no other local maximum"
    maxima = "other local maxima" if len(ks) > 1 else "another local maximum"
    return f"{maxima} at k = {joined(sorted(ks))}"


def _outliers_against_rest(results: Results) -> str:
    labels, unit = results.labels(results.lead)[results.k], results.study["unit"]
    outlying = np.isin(labels, tiny_clusters(labels))
    count = int(outlying.sum())
    text = f"{count} outlying {unit}" if count > 1 else f"one outlier among the {unit}"
    if count <= _MOST_NAMED:
        text += f" ({joined(results.data.called(outlying))})"
    return f"{text} against the other {len(labels) - count:,}"


def _null_test(results: Results) -> str:
    trust = results.trust
    if "untested" in trust:
        return f"Whether there are clusters at all was not tested. {trust['untested']}"
    p, k = trust["p_value"], trust["calibrated_k"]
    value = f"p = {p:.2g}"
    if round(p * (trust["draws"] + 1)) == 1:
        value += f", the lowest that {trust['draws']} draws allow"
    if p > SIGNIFICANCE:
        return f"Its ASW does not beat that of the null model, which has no clusters ({value})."
    text = f"The data beat the null model of no clusters ({value}), most clearly at k = {k}"
    if k > max(results.featured_ks):
        text += ", though that measure tends to run high"
    return f"{text}."


def _stability(results: Results) -> str:
    method, k = results.answer
    stability = _rows_of(results.table("stability"), results.answer)["stability"].to_numpy()
    widths = _rows_of(results.table("silhouette"), results.answer)
    if np.isnan(stability).all():
        return ""
    stable, unstable = results.trust["stable"], results.trust["unstable"]
    flagged = {
        "unstable": np.flatnonzero(stability < unstable),
        "only fairly stable": np.flatnonzero((stability >= unstable) & (stability <= stable)),
        "too rare to resample": np.flatnonzero(np.isnan(stability)),
        "tiny": tiny_clusters(results.labels(method)[k]),
        "not cohesive (negative mean silhouette)": misfit_clusters(
            widths["cluster"], widths["silhouette"]
        ),
    }
    remarks = []
    for flaw, clusters in flagged.items():
        if len(clusters) > 1:
            remarks.append(f"clusters {joined(clusters)} are {flaw}")
        elif len(clusters) == 1:
            remarks.append(f"cluster {clusters[0]} is {flaw}")
    if (stability > stable).all():
        remarks = ["every cluster is stable", *(remarks or ["none is tiny"])]
    return f"Of these, {'; '.join(remarks)}."


def _rows_of(table: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    return table[(table["method"] == choice.method) & (table["k"] == choice.k)]


# --- The page on which the methods are compared for one study.


def write_comparison(files: Files, study: dict[str, Any], provenance: dict[str, Any]) -> None:
    results = Results(study, files)
    folder = files.output("embedding.png").parent
    files.may_lack(*figure_files(folder, COMPARISON_FIGURES))
    drawings = publish(figures(results), folder, files.output("drawings"))
    methods = results.methods_table().drop(columns="study")
    paints = [colour(index) for choice in results.featured for index in results.colours(*choice)]
    start = results.optimum if results.answer.method == ANSWER else results.answer
    write_page(
        Path(__file__).parent / "templates/comparison.html",
        files.output("comparison.html"),
        results=results,
        study=study,
        data=results.data,
        answer=read_record(files.input("answer.json"))["answer"],
        stability=_stability(results),
        optimum=of_optimum(results),
        methods=methods[list(dict.fromkeys(["method", "estimated_k", *methods]))],
        stabilities=list(zip(results.table("stability").itertuples(), paints, strict=True)),
        against_labels=_against_labels(results),
        figures=drawings,
        sweep=files.input("sensitivity.png") if files.has_input("sensitivity.png") else None,
        explorer=methods_explorer({results: start}),
        settings=provenance["settings"],
        receipt=read_record(files.input("receipt.json")),
    )
    write_provenance(files, files.output("comparison.json"), provenance)


def _against_labels(results: Results) -> pd.DataFrame | None:
    """Of the optimum. The study's page has the same for its answer."""
    if not 0 < len(results.classes) <= MOST_CLASSES:
        return None
    method, k = results.optimum
    labels = results.labels(method)[k]
    counts = np.zeros((len(results.classes) + 1, labels.max() + 1), int)
    np.add.at(counts, (results.truth, labels), 1)  # -1 counts in the last row
    table = pd.DataFrame(counts, index=[*results.classes, "(no label)"])
    return table[counts.any(axis=1)]
