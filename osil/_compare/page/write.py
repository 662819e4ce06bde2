"""The page on which the methods are compared for one study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osil._base.types import Ints
from osil._compare.page.sentences import answer, comparison
from osil._compare.render import colours, figures
from osil._compare.results import Results
from osil._page.colours import colour
from osil._page.explorer import planes
from osil._page.geography import map_of
from osil._page.report import write_page
from osil._page.style import publish
from osil._pipeline.files import Files
from osil._pipeline.provenance import write_provenance
from osil._pipeline.records import read_record
from osil._silhouette.widths import points_to_score
from osil._trust.null_models import DESCRIPTIONS

_MOST_POINTS = 3000  # keeps the page small and the plot quick
_MOST_CLASSES = 60


def write_comparison(files: Files, study: dict[str, Any], provenance: dict[str, Any]) -> None:
    results = Results(study, files)
    folder = files.output("embedding.png").parent
    drawings = publish(figures(results), folder, files.output("drawings"))
    write_page(
        Path(__file__).parent / "templates/comparison.html",
        files.output("comparison.html"),
        r=results,
        section=_section(results) | {"figures": drawings},
        settings=provenance["settings"],
        receipt=read_record(files.input("receipt.json")),
        sweep=next((path for path in files.inputs if path.name == "sensitivity.png"), None),
        explorer=_explorer(results),
        null_models=DESCRIPTIONS,
    )
    write_provenance(files, files.output("comparison.json"), provenance)


def _section(results: Results) -> dict[str, Any]:
    stability = results.table("stability")
    methods = results.methods_table().drop(columns="study")
    paints = [colour(c) for choice in results.featured for c in colours(results, *choice)]
    return {
        "answer": answer(results),
        "optimum": comparison(results) if results.answer.method != results.lead else None,
        "methods": methods[list(dict.fromkeys(["method", "estimated_k", *methods]))],
        "clusters": list(zip(stability.itertuples(), paints, strict=True)),
        "against_labels": _against_labels(results),
    }


def _against_labels(results: Results) -> pd.DataFrame | None:
    if not 0 < len(results.classes) <= _MOST_CLASSES:
        return None
    labels = results.labels(results.answer.method)[results.answer.k]
    counts = np.zeros((len(results.classes) + 1, labels.max() + 1), int)
    np.add.at(counts, (results.truth, labels), 1)  # -1 counts in the last row
    table = pd.DataFrame(counts, index=[*results.classes, "(no label)"])
    return table[counts.any(axis=1)]


def _explorer(results: Results) -> dict[str, Any]:
    """What explorer.js needs to draw any method at any k."""
    data = results.data
    shown = points_to_score(data.n, 0, _MOST_POINTS)

    def packed(labels: Ints) -> str:
        return "".join(chr(65 + label) for label in labels[shown])

    def view(method: str, k: int) -> dict[str, Any]:
        labels, scores = results.labels(method)[k], results.scores[method]
        measures = {"ASW": scores.asw[k], "ARI": scores.ari[k]}
        return {
            "labels": packed(labels),
            "paints": [*map(colour, colours(results, method, k))],
            "sizes": np.bincount(labels).tolist(),
            "text": ", ".join(f"{name} {x:.3f}" for name, x in measures.items() if not np.isnan(x)),
        }

    methods = [
        {"name": m, "chosen": s.estimated_k, "views": {k: view(m, k) for k in s.asw}}
        for m, s in results.scores.items()
    ]
    if 0 < (count := len(results.classes)) <= _MOST_CLASSES:
        sizes = np.bincount(results.truth[results.truth >= 0]).tolist()
        known = {"labels": packed(results.truth), "sizes": sizes, "text": ""}
        known |= {"names": results.classes, "paints": [*map(colour, range(count))]}
        methods.append({"name": "known labels", "chosen": count, "views": {count: known}})
    return {
        "plane": planes(data, shown, map_of(data))[0],
        "samples": data.obs["sample"].iloc[shown].tolist(),
        "methods": methods,
        "start": results.answer,
    }
