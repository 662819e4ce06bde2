"""reports/STUDY/index.html, and the figures in plots/."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from osil._autosil.settings import DISTINCT
from osil._estimators.verdicts import negative_asw
from osil._read.decisions import listed
from osil._report.explorer import drawn_samples, explorer_data
from osil._report.exports import named_borders
from osil._report.figures import PLOTS, plots
from osil._report.formatting import number
from osil._report.geography import map_of
from osil._report.html import templates
from osil._report.paragraph import OWN_GENE, methods_paragraph
from osil._report.profile import Profile
from osil._report.rules import WORKS
from osil._report.style import figure_files, publish
from osil._report.text import Groups, findings
from osil._study.files import Files

_TABLED, _LISTED = 10, 6  # features: named in a sentence, and in a cell of the table
_MADE_UP = 2  # annotations in the table
_PROFILED, _WIDEST = 40, 30  # columns and clusters in the profile's table


def draw_page(
    groups: Groups,
    profile: Profile,
    rules: pd.DataFrame,
    study: dict[str, Any],
    warnings: list[str],
    files: Files,
) -> None:
    answer = groups.answer
    drawn, chart = drawn_samples(answer), map_of(answer.data)
    folder = files.output("clusters.png").parent
    files.may_lack(*figure_files(folder, PLOTS))
    images = publish(plots(groups, profile, drawn, chart), folder, files.output("page_drawings"))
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
        own_gene=OWN_GENE,
        negative=negative_asw(answer.record["asw"]),
        outliers=answer.data.called(answer.outliers),
        warnings=warnings,
        findings=[*findings(answer)] if answer.is_users or answer.is_chosen else [],
        borders=named_borders(answer).sort_values("separation", kind="stable"),
        explorer=explorer,
        held=_what_it_holds(groups, explorer),
        table=_cluster_table(groups),
        profile=_profile_table(groups, profile),
        rules=rules if rules["share_caught"].notna().any() else None,
        rule_works=WORKS,
        has_workbook=files.output("rules.tsv").with_name("clusters.xlsx").exists(),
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
    """Each cluster lists its most telling features; or its distances, if those say more."""
    data, names = groups.data, groups.data.feature_names
    by = groups.leading_annotations[:_MADE_UP]
    if groups.goes_by_distances:
        heads = ["Mean distance within", "Nearest cluster", "Mean distance to it"]
        spacing = groups.answer.spacing.itertuples(index=False)
        cells = [[number(within), nearest, number(apart)] for within, nearest, apart in spacing]
    elif data.has_genes:
        heads = ["Marker genes"]
        cells = [[", ".join(names[j] for j in x.columns[:_LISTED])] for x in groups.cluster_markers]
    else:
        heads = ["Most telling features"]
        cells = [
            [", ".join(f"{names[j]} ({groups.value(x.inside, j)})" for j in x.columns[:3])]
            for x in groups.cluster_markers
        ]
    rows = [
        row | {"cells": cells[i], "make_up": [groups.make_up(i, name) for name in by]}
        for i, row in enumerate(groups.described_clusters)
    ]
    return {"heads": heads, "rows": rows, "by": by}


def _profile_table(groups: Groups, profile: Profile) -> dict[str, Any]:
    """A series has a figure for its times, and categories that were not clustered a table."""
    features = range(0 if groups.goes_by_distances else profile.features)
    count = (~profile.is_mark[profile.features :]).sum()
    numbers = range(profile.features, profile.features + count)
    rows = profile.leading(features, _PROFILED) + profile.leading(numbers, _TABLED)
    clusters = groups.largest(_WIDEST).tolist()
    cells = [[texts[i] for i in (*clusters, -1)] for texts in profile.texts(rows)]
    return {
        "clusters": [groups.described_clusters[i] for i in clusters],
        "rows": [*zip((profile.columns[j] for j in rows), cells, strict=True)],
        "is_whole": len(rows) == len(profile.columns) and len(clusters) == groups.answer.k,
    }
