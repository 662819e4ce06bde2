"""The plot of any method at any k, on the comparison's page and on the paper's."""

from pathlib import Path
from typing import Any

import numpy as np

from osil._base.types import Ints
from osil._compare.results import Choice, Results
from osil._page.colours import colour
from osil._page.geography import map_of, planes
from osil._page.html import templates
from osil._silhouette.widths import points_to_score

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
