"""For the first screen: what was reproduced of each study, and what was not."""

from typing import Any

import pandas as pd

from osil._page.html import joined
from osil._paper.conclusions.finding import FAILS, HOLDS, IN_PART, Finding
from osil._paper.conclusions.statements import reproduced_topics, statement
from osil._paper.layout import NOT_RUN
from osil._paper.names import method_name

_ASPECTS = {
    "estimated_k": "chosen k",
    "ari_estimated_k": "ARI",
    "ari_true_k": "ARI",
    "asw_estimated_k": "ASW",
    "asw_true_k": "ASW",
    "ari_mean_over_k": "mean ARI",
}
_MOST_NAMED = 3  # methods


def summary(study: str, verdicts: pd.DataFrame, findings: list[Finding]) -> dict[str, Any]:
    rows = verdicts[verdicts["study"] == study]
    findings = [finding for finding in findings if finding.study == study]
    ran = rows[~rows["verdict"].isin([NOT_RUN, "adopted"])]
    tabled = ran[ran["where"].isin(["Table 6", "Table 7"])]
    stated = ran.drop(tabled.index)
    reproduced = _reproduced(tabled) + reproduced_topics(study, rows)
    differing = _differing(tabled) + [
        f"{statement(row)} (ours {row['ours']}; published {row['published']})"
        for _, row in stated[stated["verdict"] == "differs"].iterrows()
    ]
    return {
        "counts": rows["verdict"].value_counts().to_dict(),
        "reproduced": _sentence(reproduced or ["no whole row or conclusion"]),
        "differing": _sentence(differing or ["nothing differs"]),
        "holding": sum(finding.verdict in (HOLDS, IN_PART) for finding in findings),
        "failing": sum(finding.verdict == FAILS for finding in findings),
        "conclusions": len(findings),
    }


def _sentence(parts: list[str]) -> str:
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def _reproduced(rows: pd.DataFrame) -> list[str]:
    matches, parts = rows["verdict"] == "matches", []
    whole = matches.groupby(rows["method"], sort=False).all()
    if whole.any():
        parts.append(f"the whole rows of {joined(map(method_name, whole.index[whole]))}")
    by_aspect = rows["quantity"].map(_ASPECTS)
    of_osil = matches[rows["method"] == "osil"].groupby(by_aspect, sort=False).all()
    if of_osil.any() and not of_osil.all():
        parts.append(f"OSil's {joined(of_osil.index[of_osil])}")
    return parts


def _differing(rows: pd.DataFrame) -> list[str]:
    wrong, parts = rows[rows["verdict"] == "differs"], []
    for aspect, cells in wrong.groupby(wrong["quantity"].map(_ASPECTS), sort=False):
        names = [*map(method_name, cells["method"].unique())]
        whose = joined(names) if len(names) <= _MOST_NAMED else f"{len(names)} methods"
        parts.append(f"the {aspect} of {whose}")
    return parts
