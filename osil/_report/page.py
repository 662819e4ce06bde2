"""reports/STUDY/index.html, and the figures in plots/."""

import json
from pathlib import Path
from typing import Any

from osil._autosil.settings import DISTINCT
from osil._estimators.verdicts import negative_asw
from osil._read.decisions import listed
from osil._report.explorer import drawn_samples, explorer_data
from osil._report.exports import named_borders
from osil._report.figures import PLOTS, plots
from osil._report.geography import map_of
from osil._report.html import templates
from osil._report.style import figure_files, publish
from osil._report.text import Groups, methods_paragraph
from osil._study.files import Files

_TABLED, _LISTED = 10, 6  # features: as columns of the table, and in a cell of it
_MADE_UP = 2  # annotations in the table


def draw_page(groups: Groups, study: dict[str, Any], summary: dict[str, Any], files: Files) -> None:
    answer = groups.answer
    drawn, chart = drawn_samples(answer.atom_of), map_of(answer.data)
    folder = files.output("clusters.png").parent
    files.may_lack(*figure_files(folder, PLOTS))
    images = publish(plots(groups, drawn, chart), folder, files.output("page_drawings"))
    receipt = json.loads(files.input("receipt.json").read_text())
    explorer = explorer_data(groups, study, drawn, chart, receipt["checksums"])
    environment = templates()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("page.html").render(
        study=study,
        answer=answer,
        data=answer.data,
        receipt=receipt,
        threshold=DISTINCT,
        negative=negative_asw(answer.record["asw"]),
        outliers=answer.data.called(answer.outliers),
        warnings=summary["warnings"],
        findings=summary["findings"],
        borders=named_borders(answer).sort_values("separation", kind="stable"),
        explorer=explorer,
        held=_what_it_holds(groups, explorer),
        table=_cluster_table(groups),
        summed_by=groups.pseudobulk.by if groups.pseudobulk else [],
        images=images,
        methods=methods_paragraph(answer, study, Path(receipt["path"]).name, groups.has_markers),
    )
    files.output("index.html").write_text(page, encoding="utf-8")


def _what_it_holds(groups: Groups, explorer: dict[str, Any]) -> str:
    """Of the user's data, for whoever sends the page on."""
    data, count = groups.data, len(explorer["held"])
    parts = [f"the {'names' if data.info.has_names else 'row numbers'} of the {explorer['unit']}"]
    if count > _TABLED:
        parts.append(f"their values for {count:,} {explorer['feature']}s")
    elif count:
        names = listed((data.feature_names[j] for j in sorted(explorer["held"])), _TABLED)
        parts.append(f"their values of {names}")
    shown = [*groups.annotations]
    if shown:
        parts.append(f"the column{'s' if shown[1:] else ''} {listed(shown, len(shown))}")
    return "; ".join(parts)


def _cluster_table(groups: Groups) -> dict[str, Any]:
    """Few measurements get a column each; of many, each cluster lists its most telling ones."""
    data, names = groups.data, groups.data.feature_names
    by = groups.leading_annotations[:_MADE_UP]
    rows = [
        row | {"cells": [], "make_up": [groups.make_up(i, name) for name in by]}
        for i, row in enumerate(groups.described_clusters)
    ]
    table = {"heads": [], "rows": rows, "listed": False, "by": by}
    if not groups.has_markers or data.info.over_time:
        return table
    if data.has_genes or len(names) > 2 * _TABLED:
        for row, markers in zip(rows, groups.cluster_markers, strict=True):
            texts = [
                names[j] if data.has_genes else f"{names[j]} ({groups.value(markers.inside, j)})"
                for j in markers.columns[:_LISTED]
            ]
            row["cells"] = [", ".join(texts)]
        head = "Marker genes" if data.has_genes else "Most telling features"
        return table | {"heads": [head], "listed": True}
    columns = range(len(names)) if len(names) <= _TABLED else groups.leading_columns(_TABLED)
    for row, markers in zip(rows, groups.cluster_markers, strict=True):
        row["cells"] = [groups.value(markers.inside, j) for j in columns]
    return table | {"heads": [names[j] for j in columns]}
