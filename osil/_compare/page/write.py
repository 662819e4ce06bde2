"""The page on which the methods are compared for one study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osil._compare.page import sentences
from osil._compare.page.explorer import MOST_CLASSES, methods_explorer
from osil._compare.render import FIGURE_NAMES, figures
from osil._compare.results import Results
from osil._page.colours import colour
from osil._page.report import write_page
from osil._page.style import figure_files, publish
from osil._pipeline.files import Files
from osil._pipeline.provenance import write_provenance
from osil._pipeline.records import read_record


def write_comparison(files: Files, study: dict[str, Any], provenance: dict[str, Any]) -> None:
    results = Results(study, files)
    folder = files.output("embedding.png").parent
    files.may_lack(*figure_files(folder, FIGURE_NAMES))
    drawings = publish(figures(results), folder, files.output("drawings"))
    methods = results.methods_table().drop(columns="study")
    paints = [colour(index) for choice in results.featured for index in results.colours(*choice)]
    write_page(
        Path(__file__).parent / "templates/comparison.html",
        files.output("comparison.html"),
        results=results,
        study=study,
        data=results.data,
        sentences=sentences.of_answer(results),
        optimum=sentences.of_optimum(results) if results.answer != results.optimum else None,
        methods=methods[list(dict.fromkeys(["method", "estimated_k", *methods]))],
        stabilities=list(zip(results.table("stability").itertuples(), paints, strict=True)),
        against_labels=_against_labels(results),
        figures=drawings,
        sweep=files.input("sensitivity.png") if files.has_input("sensitivity.png") else None,
        explorer=methods_explorer({results: results.answer}),
        settings=provenance["settings"],
        receipt=read_record(files.input("receipt.json")),
    )
    write_provenance(files, files.output("comparison.json"), provenance)


def _against_labels(results: Results) -> pd.DataFrame | None:
    """Of the optimum. The study's page has the same for AutoSil's clusters."""
    if not 0 < len(results.classes) <= MOST_CLASSES:
        return None
    method, k = results.optimum
    labels = results.labels(method)[k]
    counts = np.zeros((len(results.classes) + 1, labels.max() + 1), int)
    np.add.at(counts, (results.truth, labels), 1)  # -1 counts in the last row
    table = pd.DataFrame(counts, index=[*results.classes, "(no label)"])
    return table[counts.any(axis=1)]
