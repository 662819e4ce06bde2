"""A study's result in three sentences, by rules that know nothing about the study."""

import numpy as np
import pandas as pd

from osil._compare.results import Choice, Results
from osil._estimators.non_answers import instead_of_groups, misfit_clusters, tiny_clusters
from osil._page.html import joined

SIGNIFICANCE = 0.05  # of the null test
_MOST_NAMED = 3  # outliers


def of_answer(results: Results) -> str:
    if results.answer.method == "autosil":
        return _autosil(results)
    return f"{of_optimum(results)} {_stability(results)}"


def of_optimum(results: Results) -> str:
    return f"{_highest_asw(results)} {_null_test(results)}"


def _autosil(results: Results) -> str:
    k, structure = results.answer.k, results.clusterings["autosil"].structure
    if structure != "groups":
        return f"AutoSil finds no distinct groups: {instead_of_groups(structure, k)}."
    return f"AutoSil finds {k} clusters (ASW {results.scores['autosil'].asw[k]:.3f})."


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
        f"; look instead at the local maximum at k = {better} (ASW {asw[better]:.3f}), "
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
    return f"At k = {k}, {'; '.join(remarks)}."


def _rows_of(table: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    return table[(table["method"] == choice.method) & (table["k"] == choice.k)]
