"""The paper's conclusions, each put to our results."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._compare.results import Results
from osil._paper.simulation.runs import OUTCOMES
from osil._paper.tables import CELL_STUDIES, METHOD_NAMES, NOT_RUN, method_name
from osil._report.html import joined

# --- What became of one conclusion.


HOLDS, FAILS, UNTESTED = "holds", "does not hold", "not tested"
IN_PART = "holds where tested"  # some of its data sets or processes did not run
UNCLEAR = "too close to call"


class Finding(NamedTuple):
    where: str
    study: str  # empty if it is about several
    conclusion: str
    verdict: str
    evidence: str


def verdict_of(holds: bool, in_part: bool = False) -> str:
    if not holds:
        return FAILS
    return IN_PART if in_part else HOLDS


# --- Section 4. A difference between two means counts if it exceeds two standard errors.


_ALL = range(1, 10)
_BY_ASW = ("osil", "pamsil")
_RIVALS = ("kmeans", "gap-kmeans", "pam", "average", "ward", "single", "mixture", "spectral")
_AT_ESTIMATED_K, _AT_TRUE_K = ["ari_estimated_k"], ["ari_true_k"]
_ROUNDING = 0.0011  # just over one step of the printed values


class Contest(NamedTuple):
    """Each winner against each loser, in each process and column."""

    text: str
    dgps: Sequence[int]
    columns: Sequence[str]
    winners: Sequence[str]
    losers: Sequence[str]
    ties_count: bool = False


_CONTESTS = [
    Contest(
        "At the true k, no method that ignores the ASW reaches a higher one than OSil.",
        *(_ALL, ["asw_true_k"], ["osil"], _RIVALS, True),
    ),
    Contest(
        "In DGP 5, OSil and PAMSil recover the clusters better than those methods.",
        *([5], _AT_TRUE_K + _AT_ESTIMATED_K, _BY_ASW, _RIVALS),
    ),
    Contest(
        "In DGPs 4, 6, 7 and 9, none of those methods recovers them better.",
        *([4, 6, 7, 9], _AT_TRUE_K + _AT_ESTIMATED_K, _BY_ASW, _RIVALS, True),
    ),
    Contest("Nor in DGP 8, at the true k.", [8], _AT_TRUE_K, _BY_ASW, _RIVALS, True),
    Contest(
        "In DGP 8 at the estimated k, Ward's method and average linkage beat the ASW's optimisers.",
        *([8], _AT_ESTIMATED_K, ["ward", "average"], [*_BY_ASW, "fosil"]),
    ),
    Contest(
        "In DGPs 1 to 3, which are all or half Gaussian, the mixture is best at the estimated k.",
        *([1, 2, 3], _AT_ESTIMATED_K, ["mixture"], [m for m in METHOD_NAMES if m != "mixture"]),
    ),
    Contest(
        "At the true k, Ward's method recovers the clusters at least as well as k-means.",
        *(_ALL, _AT_TRUE_K, ["ward"], ["kmeans"], True),
    ),
    Contest(
        "Except in DGP 3, the gap statistic serves k-means no better than the ASW does.",
        *([dgp for dgp in _ALL if dgp != 3], _AT_ESTIMATED_K, ["kmeans"], ["gap-kmeans"], True),
    ),
    Contest(
        "In DGPs 1, 2 and 4, FOSil finds the true k more often than OSil and PAMSil.",
        *([1, 2, 4], ["percent_true_k"], ["fosil"], _BY_ASW),
    ),
]


def contests(summary: pd.DataFrame, runs: int | None) -> Iterator[Finding]:
    table = summary.set_index(["dgp", "method"])
    if runs:  # after Agresti and Coull, as a rate of 0 or 100 has an error too
        rate = (table["percent_true_k"] * runs + 200) / (runs + 4)
        table["percent_true_k_se"] = np.sqrt(rate * (100 - rate) / (runs + 4))
    for contest in _CONTESTS:
        yield Finding("Section 4.1", "simulation", contest.text, *_contest_outcome(contest, table))


def _contest_outcome(contest: Contest, table: pd.DataFrame) -> tuple[str, str]:
    won, level, lost, untested = 0, 0, [], 0
    for dgp, column, winner, loser in product(*contest[1:5]):
        if loser == "gap-kmeans" and column.endswith("_true_k"):  # it has no result at a given k
            continue
        pair = table.reindex(index=[(dgp, winner), (dgp, loser)], columns=[column, f"{column}_se"])
        (first, second), errors = pair.to_numpy(float).T
        margin = 2 * np.hypot(*errors) + _ROUNDING
        if np.isnan(first - second + margin):
            untested += 1
        elif first - second > margin:
            won += 1
        elif second - first > margin:
            lost.append(f"{METHOD_NAMES[loser]} beats {METHOD_NAMES[winner]} in DGP {dgp}")
        else:
            level += 1
    if lost:
        return FAILS, f"Here, {joined(dict.fromkeys(lost))}."
    if not won + level:
        return UNTESTED, "Its methods or processes did not run."
    evidence = f"Of {won + level} comparisons, {won} agree and {level} are within the error."
    if level and not contest.ties_count:
        return UNCLEAR, evidence
    return IN_PART if untested else HOLDS, evidence


def outliers(table: pd.DataFrame) -> Iterator[Finding]:
    texts = {
        "OSil gives each outlier a cluster of its own, and leaves the others intact.": ["osil"],
        "So do the hierarchical methods, with k by the ASW.": ["average", "ward", "single"],
    }
    for text, methods in texts.items():
        outcomes = table["outcome_estimated_k"][table["method"].isin(methods)]
        apart = int((outcomes == OUTCOMES[0]).sum())
        verdict = UNTESTED if outcomes.empty else verdict_of(apart == len(outcomes))
        evidence = f"That happens in {apart} of {len(outcomes)} cases."
        yield Finding("Section 4.2", "simulation", text, verdict, evidence)


def speed(timing: pd.DataFrame) -> Finding:
    """Each size is timed once, so a difference of under a fifth is not counted."""
    seconds = timing.pivot(index="n", columns="method", values="seconds")
    share, last = seconds["fosil"].sum() / seconds["osil"].sum(), seconds.iloc[-1]
    evidence = (
        f"Over all sizes, our FOSil takes {share:.2f} times as long as our OSil; at the largest, "
        f"n = {last.name:,}, it takes {last['fosil'] / last['osil']:.2f} times."
    )
    verdict = UNCLEAR if 0.8 <= share <= 1.2 else verdict_of(share < 1)
    return Finding("Section 2.3", "simulation", "FOSil is faster than OSil.", verdict, evidence)


# --- Sections 5.2 and 5.3, whose conclusions rest on statements in data/published/claims.tsv.


_WORDS = {"estimated_k": "chosen k", "variance_percent": "% of the variance"}


class Statement(NamedTuple):
    topic: str  # for the first screen; several may share one
    text: str
    pattern: str  # for the "method: quantity" of the statements that it rests on


_CONCLUSIONS = {
    "veronica": [
        Statement(
            "the eight species by OSil and PAMSil",
            "OSil and PAMSil choose k = 8, and find the species.",
            "(osil|pamsil):",
        ),
        Statement(
            "the same by average and complete linkage",
            "The ASW picks the same clusters from average and complete linkage.",
            "(average|complete):",
        ),
        Statement(
            "PAM's mistakes",
            "With PAM, the ASW chooses k = 7, which merges two species.",
            "pam: (estimated_k|k=7)",
        ),
        Statement(
            "PAM's mistakes",
            "At k = 8, PAM's own objective prefers to split the species of 48 plants, and to lose "
            "the species of 4.",
            "pam: k=8",
        ),
    ],
    "france": [
        Statement("OSil above PAM", "OSil has a higher ASW than PAM at every k.", "osil: above"),
        Statement(
            "the optimum at k = 2", "Every method has its highest ASW at k = 2.", ".*: estimated_k"
        ),
        Statement(
            "the optimum at k = 2",
            "OSil's two clusters only set two stations against the rest.",
            "osil: k=2",
        ),
        Statement(
            "the local maxima of OSil, PAM and PAMSil",
            "The ASW has local maxima: PAM's at k = 5 and 7, and OSil's at 7.",
            "(osil|pam): local",
        ),
        Statement(
            "the clusters' mean distances",
            "At k = 7, OSil keeps three stations apart, which lie further from their neighbour "
            "than PAM's loosest cluster does from its own.",
            ".*k=7: (.*smallest|its|that|loosest)",
        ),
        Statement(
            "the clusters' mean distances",
            "OSil's largest cluster lies further from the rest than PAM's two tightest do.",
            ".*k=7: (largest|.*tightest|clusters looser)",
        ),
        Statement(
            "the clusters' mean distances",
            "At k = 7, OSil's clusters are tighter than PAM's, and further apart.",
            "osil: k=7: mean",
        ),
        Statement(
            "the local maxima of OSil, PAM and PAMSil",
            "PAMSil also has a local maximum at k = 7, with a lower ASW than OSil's.",
            "pamsil: (local|k=7)",
        ),
        Statement(
            "average linkage's one local maximum",
            "Past k = 2, average linkage has no local maximum but that at k = 9.",
            "average: local",
        ),
        Statement(
            "the clusters' mean distances",
            "There, its two tiny clusters are hardly outlying.",
            "average: k=9",
        ),
    ],
}


def statement_findings(verdicts: pd.DataFrame) -> Iterator[Finding]:
    for study, conclusions in _CONCLUSIONS.items():
        for conclusion in conclusions:
            rows = _resting(verdicts[verdicts["study"] == study], conclusion)
            yield Finding(rows["where"].iloc[0], study, conclusion.text, *_statement_outcome(rows))


def reproduced_topics(study: str, rows: pd.DataFrame) -> list[str]:
    """Those whose statements all match."""
    whole: dict[str, bool] = {}
    for conclusion in _CONCLUSIONS.get(study, ()):
        matches = (_resting(rows, conclusion)["verdict"] == "matches").all()
        whole[conclusion.topic] = whole.get(conclusion.topic, True) and matches
    return [topic for topic, matches in whole.items() if matches]


def _resting(rows: pd.DataFrame, conclusion: Statement) -> pd.DataFrame:
    return rows[(rows["method"] + ": " + rows["quantity"]).str.match(conclusion.pattern)]


def statement(row: pd.Series) -> str:
    quantity = _WORDS.get(row["quantity"], row["quantity"].replace("k=", "k = "))
    return f"{method_name(row['method'])}, {quantity}" if row["method"] else quantity


def _statement_outcome(rows: pd.DataFrame) -> tuple[str, str]:
    ran = rows[rows["verdict"] != NOT_RUN]
    if ran.empty:
        return UNTESTED, "Its methods did not run on this study."
    wrong = [
        f"For “{statement(row)}”, we find {row['ours']}; the paper has {row['published']}."
        for _, row in ran[ran["verdict"] != "matches"].iterrows()
    ]
    if wrong:
        return FAILS, " ".join(wrong)
    if len(ran) < len(rows):
        return IN_PART, f"{len(ran)} of its {len(rows)} statements ran, and those match."
    return HOLDS, f"It rests on {len(rows)} of the statements, and none differs."


# --- Section 5.1. Each test reads Tables 6 and 7, so it can be put to the paper's own values too.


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


def cell_findings(ours: Tables, published: Tables) -> Iterator[Finding]:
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
