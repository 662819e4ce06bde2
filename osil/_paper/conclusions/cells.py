"""Section 5.1. Each test reads Tables 6 and 7, so it can be put to the paper's own values too."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from osil._compare.results import Results
from osil._page.html import joined
from osil._paper.conclusions.finding import UNTESTED, Finding, verdict_of
from osil._paper.names import CELL_STUDIES, METHOD_NAMES

Tables = dict[str, pd.DataFrame]  # by study: the methods by the paper's columns
Outcome = tuple[bool, str]
_WHERE = "Section 5.1"
_ESTIMATED, _TRUE, _MEAN = "ari_estimated_k", "ari_true_k", "ari_mean_over_k"


class Conclusion(NamedTuple):
    study: str  # empty for all four; its test then takes all their tables
    text: str
    test: Callable[..., Outcome]
    needs_all: bool = False  # whether some of the four say nothing of it
    random: bool = False  # whether it is about a method whose result varies with the seed


def findings(ours: Tables, published: Tables) -> Iterator[Finding]:
    """A study counts only if all ten methods ran on it."""
    ran = {
        study: table.round(3)
        for study, table in ours.items()
        if table[_ESTIMATED].notna().all() and table[_MEAN].notna().any()
    }
    for conclusion in CONCLUSIONS:
        needed = [conclusion.study] if conclusion.study else [*CELL_STUDIES]
        missing = [study for study in needed if study not in ran]
        lacking = f"It needs all ten methods on {_studies(missing)}." if missing else ""
        if missing == needed or (missing and conclusion.needs_all):
            verdict, evidence = UNTESTED, lacking
        else:
            holds, evidence = conclusion.test(ran[conclusion.study] if conclusion.study else ran)
            verdict = verdict_of(holds, in_part=bool(missing))
            if conclusion.random:
                evidence += " Another seed can change this."
        in_paper, there = conclusion.test(
            published[conclusion.study] if conclusion.study else published
        )
        if not in_paper:
            evidence += (
                f" The paper's own tables do not bear it out. There, {there[0].lower()}{there[1:]}"
            )
        yield Finding(_WHERE, conclusion.study, conclusion.text, verdict, evidence)


def neither_always_higher(results: dict[str, Results]) -> Finding:
    """The tables show too few values of k for this one."""
    text = "Neither OSil nor PAMSil always reaches the higher ASW."
    gains = []
    for study in CELL_STUDIES:
        scores = results[study].scores if study in results else {}
        if "osil" in scores and "pamsil" in scores:
            gains += [asw - scores["pamsil"].asw[k] for k, asw in scores["osil"].asw.items()]
    if not gains:
        return Finding(_WHERE, "", text, UNTESTED, "It needs both on a single-cell set.")
    above, below = sum(x > 1e-9 for x in gains), sum(x < -1e-9 for x in gains)
    evidence = f"Of {len(gains)} pairs of a set and a k, OSil wins {above} and PAMSil {below}."
    return Finding(_WHERE, "", text, verdict_of(above > 0 and below > 0), evidence)


def single_linkage_is_poor(results: dict[str, Results]) -> Finding:
    """The tables leave it out."""
    text = "Single linkage does too badly to be tabled. We ask that it trail OSil on most sets."
    pairs = {
        study.title(): [
            x.ari[x.estimated_k] for x in (cells.scores["single"], cells.scores["osil"])
        ]
        for study, cells in results.items()
        if study in CELL_STUDIES and cells.classes and {"single", "osil"} <= set(cells.scores)
    }
    if not pairs:
        return Finding(_WHERE, "", text, UNTESTED, "It needs both on a single-cell set.")
    holds = 2 * sum(single < osil for single, osil in pairs.values()) > len(pairs)
    verdict = verdict_of(holds, in_part=len(pairs) < len(CELL_STUDIES))
    listed = joined(f"{a:.3f} against {b:.3f} on {study}" for study, (a, b) in pairs.items())
    return Finding(_WHERE, "", text, verdict, f"Its ARI at the estimated k is {listed}.")


def _studies(names: Iterable[str]) -> str:
    return joined(name.title() for name in names)


def _methods(names: Iterable[str]) -> str:
    return joined([METHOD_NAMES[name] for name in names] or ["none"])


def _best(column: pd.Series) -> list[str]:
    return column.index[column == column.max()].tolist()


def _are_best(methods: list[str], columns: list[str], table: pd.DataFrame) -> Outcome:
    at = {_ESTIMATED: "At the estimated k", _TRUE: "At the true k", _MEAN: "Averaged over k"}
    sentences = []
    for name in columns:
        column = table[name]
        best = _best(column)
        behind = [f"{METHOD_NAMES[m]} has {column[m]:.3f}" for m in methods if m not in best]
        top = f"{at[name]}, the best ARI is {column.max():.3f} ({_methods(best)})"
        sentences.append(f"{top}; {joined(behind)}." if behind else f"{top}.")
    return all({*methods} <= {*_best(table[name])} for name in columns), " ".join(sentences)


def _in_order(places: list[list[str]], table: pd.DataFrame) -> Outcome:
    """By the mean ARI. The methods of one place may come in any order."""
    order = table[_MEAN].sort_values(ascending=False, kind="stable")
    top, holds, start = order[: sum(map(len, places))], True, 0
    for methods in places:
        holds &= sorted(top.iloc[start : start + len(methods)]) == sorted(order[methods])
        start += len(methods)
    listed = joined(f"{METHOD_NAMES[method]} ({ari:.3f})" for method, ari in top.items())
    return holds, f"The highest mean ARIs are those of {listed}."


def _all_but_the_mixture(table: pd.DataFrame) -> Outcome:
    ari = table[_ESTIMATED].drop("gap-kmeans")
    missed = ari.index[ari < 1].tolist()
    return missed == ["mixture"], f"Of these, the types are missed by {_methods(missed)}."


def _gap_finds_them(table: pd.DataFrame) -> Outcome:
    k, ari = table.loc["gap-kmeans", ["estimated_k", _ESTIMATED]]
    return ari == 1, f"It chooses k = {k:.0f}, with an ARI of {ari:.3f}."


def _fosil_is_behind(table: pd.DataFrame) -> Outcome:
    ari = table.loc[["fosil", "osil", "pamsil"], [_ESTIMATED, _TRUE, _MEAN]]
    behind = int((ari.iloc[0] < ari.iloc[1:].min()).sum())
    return behind == 3, f"It is behind both in {behind} of the 3 columns of ARIs."


def _most_choose_more(table: pd.DataFrame) -> Outcome:
    count = int((table["estimated_k"] > 5).sum())
    return 2 * count > len(table), f"{count} of the {len(table)} do."


def _kmeans_at_five(table: pd.DataFrame) -> Outcome:
    k, ari = table.loc["kmeans", ["estimated_k", _ESTIMATED]]
    better = int((table[_ESTIMATED] > ari).sum())
    evidence = f"It chooses k = {k:.0f}, and {better} of the other nine have a higher ARI."
    return k == 5 and better > 4, evidence


def _estimating_pays(tables: Tables) -> Outcome:
    rows = pd.concat(tables).drop(index=["gap-kmeans", "mixture"], level=1)
    gains = pd.concat([rows[_ESTIMATED] - rows[name] for name in (_TRUE, _MEAN)]).dropna()
    higher, same = int((gains > 0).sum()), int((gains == 0).sum())
    evidence = f"Of {len(gains)} comparisons, it is higher in {higher}, and the same in {same}."
    return 4 * (higher + same) >= 3 * len(gains), evidence


def _on_every_set(test: Callable[[pd.DataFrame], bool], tables: Tables) -> Outcome:
    failing = [study for study, table in tables.items() if not test(table)]
    where = f"It fails on {_studies(failing)}." if failing else f"It holds on {_studies(tables)}."
    return not failing, where


def _misses(tables: Tables) -> pd.Series:
    """On how many sets each method is below the best ARI at the estimated k."""
    ari = pd.DataFrame({study: table[_ESTIMATED] for study, table in tables.items()})
    return (ari < ari.max()).sum(axis=1)


def _no_other(tables: Tables) -> Outcome:
    misses = _misses(tables).drop(["osil", "pamsil"])
    others = misses.index[misses == 0].tolist()
    return not others, f"Others that do: {_methods(others)}."


def _miss_once(tables: Tables) -> Outcome:
    misses = _misses(tables)[["average", "ward", "pam"]]
    counts = joined(f"{METHOD_NAMES[method]} {count}" for method, count in misses.items())
    return bool((misses == 1).all()), f"The numbers of sets missed are: {counts}."


CONCLUSIONS = [
    Conclusion(
        "yan",
        "On Yan, no method beats OSil at the estimated k or at the true k.",
        partial(_are_best, ["osil"], [_ESTIMATED, _TRUE]),
    ),
    Conclusion("yan", "On Yan, OSil has the best mean ARI.", partial(_are_best, ["osil"], [_MEAN])),
    Conclusion(
        "yan", "On Yan, FOSil recovers less than OSil and PAMSil.", _fosil_is_behind, random=True
    ),
    Conclusion(
        "biase",
        "On Biase, each method that chooses k by the ASW finds the types; the mixture does not.",
        _all_but_the_mixture,
    ),
    Conclusion("biase", "On Biase, gap-k-means finds them too.", _gap_finds_them, random=True),
    Conclusion(
        "biase", "On Biase, OSil has the best mean ARI.", partial(_are_best, ["osil"], [_MEAN])
    ),
    Conclusion(
        "biase",
        "On Biase, FOSil's mean ARI comes second.",
        partial(_in_order, [["osil"], ["fosil"]]),
        random=True,
    ),
    Conclusion("goolam", "On Goolam, most methods choose over five clusters.", _most_choose_more),
    Conclusion(
        "goolam",
        "On Goolam, k-means chooses the true k = 5, yet recovers less than most.",
        _kmeans_at_five,
    ),
    Conclusion(
        "goolam",
        "On Goolam, OSil, PAMSil, PAM and average linkage share the best ARI at the estimated k.",
        partial(_are_best, ["osil", "pamsil", "pam", "average"], [_ESTIMATED]),
    ),
    Conclusion(
        "goolam",
        "On Goolam, gap-k-means and spectral clustering share it too.",
        partial(_are_best, ["gap-kmeans", "spectral"], [_ESTIMATED]),
        random=True,
    ),
    Conclusion(
        "goolam",
        "On Goolam, average linkage is best at the true k.",
        partial(_are_best, ["average"], [_TRUE]),
    ),
    Conclusion(
        "goolam",
        "On Goolam, average linkage has the best mean ARI, and PAMSil and OSil the next.",
        partial(_in_order, [["average"], ["pamsil", "osil"]]),
    ),
    Conclusion(
        "kolodziejczyk",
        "On Kolodziejczyk, OSil, PAMSil and Ward's method are best at the estimated k.",
        partial(_are_best, ["osil", "pamsil", "ward"], [_ESTIMATED]),
    ),
    Conclusion(
        "kolodziejczyk",
        "On Kolodziejczyk, PAM is best at the true k.",
        partial(_are_best, ["pam"], [_TRUE]),
    ),
    Conclusion(
        "kolodziejczyk",
        "On Kolodziejczyk, PAMSil has the best mean ARI, and PAM and OSil the next.",
        partial(_in_order, [["pamsil"], ["pam", "osil"]]),
    ),
    Conclusion(
        "",
        "At the estimated k, OSil and PAMSil have the best ARI on every set.",
        partial(_on_every_set, lambda t: {"osil", "pamsil"} <= {*_best(t[_ESTIMATED])}),
    ),
    Conclusion("", "No other method has the best ARI on all four.", _no_other, needs_all=True),
    Conclusion(
        "",
        "Average linkage, Ward's method and PAM each miss it on just one set.",
        _miss_once,
        needs_all=True,
    ),
    Conclusion(
        "",
        "The k that the ASW chooses nearly always gives a better ARI than the true k, or than the "
        "mean over k. We ask only that it be no worse in three cases of four.",
        _estimating_pays,
    ),
    Conclusion(
        "",
        "The mixture, with k by the BIC, recovers less than OSil on every set.",
        partial(_on_every_set, lambda t: t.loc["mixture", _ESTIMATED] < t.loc["osil", _ESTIMATED]),
    ),
    Conclusion(
        "",
        "The BIC chooses the largest k on every set.",
        partial(_on_every_set, lambda t: "mixture" in _best(t["estimated_k"])),
    ),
]
