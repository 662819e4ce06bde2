"""reports/STUDY/index.html, with the plots and the exports beside it."""

import json
from typing import Any

from osil._answer.export import export
from osil._answer.stored import Answer
from osil._autosil.settings import DISTINCT
from osil._estimators.non_answers import negative_asw
from osil._page.explorer import drawn_samples, explorer_data
from osil._page.geography import map_of
from osil._page.groups import Groups
from osil._page.html import templates
from osil._page.paragraph import methods_paragraph
from osil._page.plots import plots
from osil._page.style import publish
from osil._pipeline.files import Files
from osil._pipeline.provenance import write_provenance

_TABLED, _LISTED = 10, 6  # features: as columns of the table, and in a cell of it


def write_study_page(files: Files, study: dict[str, Any], provenance: dict[str, Any]) -> None:
    answer = Answer(files, study.get("names", {}))
    groups, drawn, chart = Groups(answer), drawn_samples(answer.leaf_of), map_of(answer.data)
    export(answer, files)
    folder, drawings = files.output("clusters.png").parent, files.output("page_drawings")
    images = publish(plots(groups, drawn, chart), folder, drawings)
    environment = templates()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("page.html").render(
        study=study,
        answer=answer,
        data=answer.data,
        receipt=json.loads(files.input("receipt.json").read_text()),
        threshold=DISTINCT,
        negative=negative_asw(answer.record["asw"]),
        outliers=answer.data.obs["sample"][answer.outliers].tolist(),
        explorer=explorer_data(groups, drawn, chart),
        table=_cluster_table(groups),
        images=images,
        methods=methods_paragraph(answer, study, groups.has_markers),
    )
    files.output("index.html").write_text(page, encoding="utf-8")
    write_provenance(files, files.output("page.json"), provenance)


def _cluster_table(groups: Groups) -> dict[str, Any]:
    """Few measurements get a column each; of many, each cluster lists its own."""
    names, found = groups.data.feature_names, groups.cluster_markers
    rows = [{**groups.described[row], "cells": []} for row in groups.answer.clusters.index]
    if not found or groups.data.info.over_time:
        return {"heads": [], "rows": rows, "listed": False}
    listed = groups.data.has_genes or len(names) > 2 * _TABLED
    columns = range(len(names)) if len(names) <= _TABLED else groups.leading_columns(_TABLED)
    for row, own in zip(rows, found, strict=True):
        if not listed:
            row["cells"] = [groups.value(own.inside, j) for j in columns]
            continue
        best = own.columns[:_LISTED]
        values = (f" ({groups.value(own.inside, j)})" * (not groups.data.has_genes) for j in best)
        row["cells"] = [", ".join(names[j] + text for j, text in zip(best, values, strict=True))]
    heads = ["Marker genes" if groups.data.has_genes else "Most telling features"]
    return {
        "heads": heads if listed else [names[j] for j in columns],
        "rows": rows,
        "listed": listed,
    }
