"""Section 4. A difference between two means counts if it exceeds two standard errors."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._page.html import joined
from osil._paper.conclusions.finding import (
    FAILS,
    HOLDS,
    IN_PART,
    UNCLEAR,
    UNTESTED,
    Finding,
    verdict_of,
)
from osil._paper.names import METHOD_NAMES
from osil._paper.simulation.experiments import OUTCOMES

_ALL = range(1, 10)
_BY_ASW = ("osil", "pamsil")
_RIVALS = ("kmeans", "gap-kmeans", "pam", "average", "ward", "single", "mixture", "spectral")
_ESTIMATED, _TRUE = ["ari_estimated_k"], ["ari_true_k"]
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
        *([5], _TRUE + _ESTIMATED, _BY_ASW, _RIVALS),
    ),
    Contest(
        "In DGPs 4, 6, 7 and 9, none of those methods recovers them better.",
        *([4, 6, 7, 9], _TRUE + _ESTIMATED, _BY_ASW, _RIVALS, True),
    ),
    Contest("Nor in DGP 8, at the true k.", [8], _TRUE, _BY_ASW, _RIVALS, True),
    Contest(
        "In DGP 8 at the estimated k, Ward's method and average linkage beat the ASW's optimisers.",
        *([8], _ESTIMATED, ["ward", "average"], [*_BY_ASW, "fosil"]),
    ),
    Contest(
        "In DGPs 1 to 3, which are all or half Gaussian, the mixture is best at the estimated k.",
        *([1, 2, 3], _ESTIMATED, ["mixture"], [m for m in METHOD_NAMES if m != "mixture"]),
    ),
    Contest(
        "At the true k, Ward's method recovers the clusters at least as well as k-means.",
        *(_ALL, _TRUE, ["ward"], ["kmeans"], True),
    ),
    Contest(
        "Except in DGP 3, the gap statistic serves k-means no better than the ASW does.",
        *([dgp for dgp in _ALL if dgp != 3], _ESTIMATED, ["kmeans"], ["gap-kmeans"], True),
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
        yield Finding("Section 4.1", "simulation", contest.text, *_outcome(contest, table))


def _outcome(contest: Contest, table: pd.DataFrame) -> tuple[str, str]:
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
