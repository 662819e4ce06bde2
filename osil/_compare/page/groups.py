"""What the page says of the groups: AutoSil's answer, its levels, its outliers and the markers."""

from typing import Any

import numpy as np
import pandas as pd

from osil._compare.render import colours
from osil._compare.results import Results
from osil._estimators.non_answers import instead_of_groups
from osil._page.colours import colour
from osil._page.html import joined
from osil._page.numbers import decimals_for, number

_NAMED_OUTLIERS = 30
_SHOWN_MARKERS = {"genes": 8, "measurements": 3}


def found(results: Results) -> str:
    """AutoSil's answer in a sentence or two."""
    unit, (_, k), own = results.study["unit"], results.answer, results.clusterings("autosil")
    if own.structure != "groups":
        return f"AutoSil finds no distinct groups: {instead_of_groups(own.structure, k)}."
    sizes = sorted(np.bincount(own.labels_by_k[k]), reverse=True)
    listed = joined(f"{size:,}" for size in sizes) if k <= 12 else f"{sizes[-1]:,} to {sizes[0]:,}"
    asw = results.scores["autosil"].asw[k]
    text = f"AutoSil finds {k} clusters, of {listed} {unit} (ASW {asw:.3f})"
    if count := len(outliers(results)):
        text += f", with {count:,} outlier{'s' * (count > 1)}"
    if others := [other for other in own.labels_by_k if other != k]:
        text += (
            f"; k = {joined(others)} {'are good levels' if others[1:] else 'is a good level'} too"
        )
    return f"{text}."


def outliers(results: Results) -> list[str]:
    return results.data.called(results.clusterings("autosil").outliers)


def section(results: Results, markers: pd.DataFrame) -> dict[str, Any] | None:
    if (
        "autosil" not in results.scores
        or results.clusterings(results.answer.method).structure == "cloud"
    ):
        return None
    scores, names = results.scores["autosil"], outliers(results)
    levels = pd.DataFrame({"k": [*scores.asw], "asw": [*scores.asw.values()]})
    if results.classes:
        levels["ari"] = [*scores.ari.values()]
    sizes = (np.bincount(labels) for labels in results.labels("autosil").values())
    levels["smallest"], levels["largest"] = zip(*((x.min(), x.max()) for x in sizes), strict=True)
    return {
        "levels": levels,
        "chosen": str(scores.estimated_k),
        "outliers": names[:_NAMED_OUTLIERS],
        "more_outliers": max(len(names) - _NAMED_OUTLIERS, 0),
        "clusters": {k: _clusters(results, k, markers) for k in results.answer_ks},
    }


def _against(inside: float, outside: float) -> str:
    (decimals,) = decimals_for(np.array([[inside], [outside]]))
    return f"{number(inside, decimals)} against {number(outside, decimals)}"


def _clusters(results: Results, k: int, markers: pd.DataFrame) -> list[dict[str, Any]]:
    method, kind = results.answer.method, results.data.info.features or ""
    labels, paints, rows = results.labels(method)[k], colours(results, method, k), []
    for cluster, size in enumerate(np.bincount(labels).tolist()):
        own = markers[(markers["k"] == k) & (markers["cluster"] == cluster)]
        own = own.head(_SHOWN_MARKERS.get(kind, 0))
        if kind == "genes":
            apart = ", ".join(own["feature"])
        elif kind:
            apart = "; ".join(
                f"{'high' if row.score > 0 else 'low'} {row.feature} "
                f"({_against(row.mean_inside, row.mean_outside)})"
                for row in own.itertuples()
            )
        else:
            names = results.data.obs["sample"][labels == cluster]
            apart = ", ".join(names[:6]) + ", …" * (size > 6)
        row = {"cluster": cluster, "paint": colour(paints[cluster]), "size": size, "apart": apart}
        rows.append(row | {"label": _commonest(results, labels == cluster)})
    return rows


def _commonest(results: Results, members: np.ndarray) -> str:
    known = results.truth[members & (results.truth >= 0)]
    if not len(known):
        return ""
    counts = np.bincount(known)
    return f"{results.classes[counts.argmax()]} ({counts.max() / len(known):.0%})"
