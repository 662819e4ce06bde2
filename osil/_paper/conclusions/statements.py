"""Sections 5.2 and 5.3, whose conclusions rest on statements in data/published/claims.tsv."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from osil._paper.conclusions.finding import FAILS, HOLDS, IN_PART, UNTESTED, Finding
from osil._paper.layout import NOT_RUN
from osil._paper.names import method_name

_WORDS = {"estimated_k": "chosen k", "variance_percent": "% of the variance"}


class Conclusion(NamedTuple):
    topic: str  # for the first screen; several may share one
    text: str
    pattern: str  # for the "method: quantity" of the statements that it rests on


_CONCLUSIONS = {
    "veronica": [
        Conclusion(
            "the eight species by OSil and PAMSil",
            "OSil and PAMSil choose k = 8, and find the species.",
            "(osil|pamsil):",
        ),
        Conclusion(
            "the same by average and complete linkage",
            "The ASW picks the same clusters from average and complete linkage.",
            "(average|complete):",
        ),
        Conclusion(
            "PAM's mistakes",
            "With PAM, the ASW chooses k = 7, which merges two species.",
            "pam: (estimated_k|k=7)",
        ),
        Conclusion(
            "PAM's mistakes",
            "At k = 8, PAM's own objective prefers to split the species of 48 plants, and to lose "
            "the species of 4.",
            "pam: k=8",
        ),
    ],
    "france": [
        Conclusion("OSil above PAM", "OSil has a higher ASW than PAM at every k.", "osil: above"),
        Conclusion(
            "the optimum at k = 2", "Every method has its highest ASW at k = 2.", ".*: estimated_k"
        ),
        Conclusion(
            "the optimum at k = 2",
            "OSil's two clusters only set two stations against the rest.",
            "osil: k=2",
        ),
        Conclusion(
            "the local maxima of OSil, PAM and PAMSil",
            "The ASW has local maxima: PAM's at k = 5 and 7, and OSil's at 7.",
            "(osil|pam): local",
        ),
        Conclusion(
            "the clusters' mean distances",
            "At k = 7, OSil keeps three stations apart, which lie further from their neighbour "
            "than PAM's loosest cluster does from its own.",
            ".*k=7: (.*smallest|its|that|loosest)",
        ),
        Conclusion(
            "the clusters' mean distances",
            "OSil's largest cluster lies further from the rest than PAM's two tightest do.",
            ".*k=7: (largest|.*tightest|clusters looser)",
        ),
        Conclusion(
            "the clusters' mean distances",
            "At k = 7, OSil's clusters are tighter than PAM's, and further apart.",
            "osil: k=7: mean",
        ),
        Conclusion(
            "the local maxima of OSil, PAM and PAMSil",
            "PAMSil also has a local maximum at k = 7, with a lower ASW than OSil's.",
            "pamsil: (local|k=7)",
        ),
        Conclusion(
            "average linkage's one local maximum",
            "Past k = 2, average linkage has no local maximum but that at k = 9.",
            "average: local",
        ),
        Conclusion(
            "the clusters' mean distances",
            "There, its two tiny clusters are hardly outlying.",
            "average: k=9",
        ),
    ],
}


def findings(verdicts: pd.DataFrame) -> Iterator[Finding]:
    for study, conclusions in _CONCLUSIONS.items():
        for conclusion in conclusions:
            rows = _resting(verdicts[verdicts["study"] == study], conclusion)
            yield Finding(rows["where"].iloc[0], study, conclusion.text, *_outcome(rows))


def reproduced_topics(study: str, rows: pd.DataFrame) -> list[str]:
    """Those whose statements all match."""
    whole: dict[str, bool] = {}
    for conclusion in _CONCLUSIONS.get(study, ()):
        matches = (_resting(rows, conclusion)["verdict"] == "matches").all()
        whole[conclusion.topic] = whole.get(conclusion.topic, True) and matches
    return [topic for topic, matches in whole.items() if matches]


def _resting(rows: pd.DataFrame, conclusion: Conclusion) -> pd.DataFrame:
    return rows[(rows["method"] + ": " + rows["quantity"]).str.match(conclusion.pattern)]


def statement(row: pd.Series) -> str:
    quantity = _WORDS.get(row["quantity"], row["quantity"].replace("k=", "k = "))
    return f"{method_name(row['method'])}, {quantity}" if row["method"] else quantity


def _outcome(rows: pd.DataFrame) -> tuple[str, str]:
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
