"""reports/STUDY/index.html, with the plots and the exports beside it."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from osil._answer.clustered import write_clustered
from osil._answer.conditions import composition, pseudobulk
from osil._answer.export import export, named_borders
from osil._answer.stored import Answer
from osil._autosil.settings import DISTINCT
from osil._base.tables import write_tsv
from osil._estimators.non_answers import negative_asw
from osil._page.explorer import drawn_samples, explorer_data
from osil._page.geography import map_of
from osil._page.groups import Groups
from osil._page.html import templates
from osil._page.paragraph import methods_paragraph
from osil._page.plots import plots
from osil._page.style import publish
from osil._page.verdict import findings
from osil._pipeline import paths
from osil._pipeline.files import Files
from osil._pipeline.provenance import write_provenance
from osil._pipeline.stored import StoredStudy
from osil._read.lookup import listed

_TABLED, _LISTED = 10, 6  # features: as columns of the table, and in a cell of it
_MADE_UP = 2  # annotations in the table


def write_study_page(
    files: Files, study: dict[str, Any], provenance: dict[str, Any], root: str
) -> None:
    answer = Answer(files)
    groups, drawn, chart = Groups(answer, study), drawn_samples(answer.atom_of), map_of(answer.data)
    export(answer, files)
    handed_back = files.input("prepared.h5ad"), files.output("clustered.h5ad")
    write_clustered(answer, study, groups.colours, *handed_back)
    write_tsv(composition(answer, groups.categories), files.output("composition.tsv"))
    sums = pseudobulk(answer, groups.categories, groups.conditions)
    optional = dict(zip(paths.PSEUDOBULK, (sums.counts, sums.samples), strict=True)) if sums else {}
    if len(answer.moved):
        optional[paths.MOVED] = answer.moved
    _write_optional(optional, files, StoredStudy(study["name"], Path(root)))
    folder, drawings = files.output("clusters.png").parent, files.output("page_drawings")
    images = publish(plots(groups, drawn, chart), folder, drawings)
    judged = [*findings(answer)] if answer.is_users else []
    warnings = [*answer.record.get("of_names", ()), *groups.warnings, *answer.record["warnings"]]
    if count := len(answer.moved):
        warnings.append(
            f"{count:,} of the {answer.data.n:,} {study['unit']} have new values and now lie in "
            "another group, whose name they take. moved.tsv lists them."
        )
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
        warnings=warnings,
        findings=judged,
        borders=named_borders(answer).sort_values("separation", kind="stable"),
        explorer=explorer,
        held=_what_it_holds(groups, explorer),
        table=_cluster_table(groups),
        summed_by=sums.by if sums else [],
        images=images,
        methods=methods_paragraph(answer, study, Path(receipt["path"]).name, groups.has_markers),
    )
    files.output("index.html").write_text(page, encoding="utf-8")
    named = answer.record["answer"] if answer.is_edited else None
    said = {"named": named, "findings": judged, "warnings": warnings}
    said["names"] = answer.clusters["name"][answer.clusters["is_named"]].tolist()
    write_provenance(files, files.output("page.json"), provenance | said)


def _what_it_holds(groups: Groups, explorer: dict[str, Any]) -> str:
    """Of the user's data, for whoever sends the page on."""
    data, count = groups.data, len(explorer["held"])
    parts = [f"the {'names' if data.info.has_names else 'row numbers'} of the {explorer['unit']}"]
    if count > _TABLED:
        parts.append(f"their values for {count:,} {explorer['feature']}s")
    elif count:
        names = listed((data.feature_names[j] for j in sorted(explorer["held"])), _TABLED)
        parts.append(f"their values of {names}")
    if shown := [*groups.annotations]:
        parts.append(f"the column{'s' if shown[1:] else ''} {listed(shown, len(shown))}")
    return "; ".join(parts)


def _write_optional(tables: dict[str, pd.DataFrame], files: Files, stored: StoredStudy) -> None:
    """Those that only some studies have. Earlier ones go in any case."""
    for pattern in (*paths.PSEUDOBULK, paths.MOVED):
        stored.path(pattern).unlink(missing_ok=True)
    for pattern, table in tables.items():
        write_tsv(table, files.output("clusters.tsv").with_name(Path(pattern).name))


def _cluster_table(groups: Groups) -> dict[str, Any]:
    """Few measurements get a column each; of many, each cluster lists its own."""
    names, found = groups.data.feature_names, groups.cluster_markers
    by = groups.leading_annotations[:_MADE_UP]
    rows = [
        row | {"cells": [], "make_up": [groups.make_up(i, name) for name in by]}
        for i, row in enumerate(groups.described_clusters)
    ]
    table = {"heads": [], "rows": rows, "listed": False, "by": by}
    if not found or groups.data.info.over_time:
        return table
    is_listed = groups.data.has_genes or len(names) > 2 * _TABLED
    columns = range(len(names)) if len(names) <= _TABLED else groups.leading_columns(_TABLED)
    for row, own in zip(rows, found, strict=True):
        if not is_listed:
            row["cells"] = [groups.value(own.inside, j) for j in columns]
            continue
        best = own.columns[:_LISTED]
        values = (f" ({groups.value(own.inside, j)})" * (not groups.data.has_genes) for j in best)
        row["cells"] = [", ".join(names[j] + text for j, text in zip(best, values, strict=True))]
    heads = ["Marker genes" if groups.data.has_genes else "Most telling features"]
    return table | {
        "heads": heads if is_listed else [names[j] for j in columns],
        "listed": is_listed,
    }
