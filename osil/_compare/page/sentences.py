"""A study's result in three sentences, by rules that know nothing about the study."""

import numpy as np

from osil._compare.results import Results
from osil._estimators.non_answers import instead_of_groups, misfit_clusters, tiny_clusters
from osil._page.html import joined
from osil._trust.stability import STABLE, UNSTABLE

SIGNIFICANCE = 0.05


def answer(results: Results) -> list[str]:
    if results.answer.method == "autosil":
        return [_autosil(results)]
    return [optimum(results), _null(results), _stability(results)]


def comparison(results: Results) -> str:
    """The optimum, where it is not the answer."""
    return f"{optimum(results)} {_null(results)}"


def _autosil(results: Results) -> str:
    k, structure = results.answer.k, results.clusterings("autosil").structure
    if structure != "groups":
        return f"AutoSil finds no distinct groups: {instead_of_groups(structure, k)}."
    return f"AutoSil finds {k} clusters (ASW {results.scores['autosil'].asw[k]:.3f})."


def _maxima(ks: list[int]) -> str:
    if not ks:
        return "no other local maximum"
    return (
        f"{'other local maxima' if ks[1:] else 'another local maximum'} at k = {joined(sorted(ks))}"
    )


def optimum(results: Results) -> str:
    k, unit, asw = results.k, results.study["unit"], results.scores[results.lead].asw
    start = f"{results.lead} chooses k = {k} (ASW {asw[k]:.3f})"
    others = [other for other in results.other_maxima if other != results.alternative]

    def sizes(k: int) -> str:
        return f"clusters of {joined(sorted(results.sizes(k), reverse=True))} {unit}"

    if len(asw) == 1:
        return f"At the only k searched, {k}, {results.lead} finds {sizes(k)} (ASW {asw[k]:.3f})."
    if not results.only_splits_off_outliers:
        at_end = k == results.study["k_max"]
        warning = ", but that is the largest k searched, so raise k_max" if at_end else ""
        return f"{start}, with {sizes(k)}{warning}; the ASW has {_maxima(others)}."
    outlying = np.isin(results.labels(results.lead)[k], results.tiny(k))
    count, names = int(outlying.sum()), results.data.called(outlying)
    what = f"{count} outlying {unit}" if count > 1 else f"one outlier among the {unit}"
    start += f", but that only sets {what}" + f" ({joined(names)})" * (count <= 3)
    start += f" against the other {len(outlying) - count:,}"
    if (better := results.alternative) is None:
        return f"{start}, and no other local maximum does more; raise min_cluster_size."
    return (
        f"{start}; look instead at the local maximum at k = {better} (ASW {asw[better]:.3f}), "
        f"with {sizes(better)}"
        + f" (there {'are' if others[1:] else 'is'} {_maxima(others)})" * bool(others)
        + "."
    )


def _null(results: Results) -> str:
    trust = results.trust
    if "untested" in trust:
        return f"Whether there are clusters at all was not tested. {trust['untested']}"
    p = trust["p_value"]
    value = f"p = {p:.2g}" + f", the lowest that {trust['draws']} draws allow" * (
        p * (trust["draws"] + 1) < 1.5
    )
    if p > SIGNIFICANCE:
        return f"Its ASW does not beat that of the null model, which has no clusters ({value})."
    k = trust["calibrated_k"]
    caution = ", though that measure tends to run high" * (k > max(results.featured_ks))
    return (
        f"The data beat the null model of no clusters ({value}), most clearly at k = {k}{caution}."
    )


def _stability(results: Results) -> str:
    method, k = results.answer
    stability, own = (
        table[(table["method"] == method) & (table["k"] == k)]
        for table in (results.table(n) for n in ("stability", "silhouette"))
    )
    values = stability["stability"].to_numpy()
    groups = {
        "unstable": np.flatnonzero(values < UNSTABLE),
        "only fairly stable": np.flatnonzero((values >= UNSTABLE) & (values <= STABLE)),
        "too rare to resample": np.flatnonzero(np.isnan(values)),
        "tiny": tiny_clusters(results.labels(method)[k]),
        "not cohesive (negative mean silhouette)": misfit_clusters(
            own["cluster"], own["silhouette"]
        ),
    }
    remarks = [
        f"clusters {joined(which)} are {word}"
        if len(which) > 1
        else f"cluster {which[0]} is {word}"
        for word, which in groups.items()
        if len(which)
    ]
    if (values > STABLE).all():
        remarks = ["every cluster is stable", *(remarks or ["none is tiny"])]
    return f"At k = {k}, {'; '.join(remarks)}."
