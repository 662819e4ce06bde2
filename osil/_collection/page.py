"""reports/collection/: the tables, the figures and the page."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from osil._collection.findings import findings
from osil._collection.jobs import PREPARING
from osil._collection.tables import Tables
from osil._compare.ranking import RESAMPLES, by_study, p_text
from osil._compare.ranking_figures import critical_differences, intervals
from osil._report.formatting import colour, many_colours
from osil._report.html_tables import write_page
from osil._report.style import canvas, figure_files, publish
from osil._study.catalogue import FAILED, is_peer
from osil._study.collection import ALL
from osil._study.files import Files, read_record
from osil._study.studies import only
from osil._study.yaml_files import Settings

# Where a point's name may go, in order of preference: an offset in points, and the alignment.
_PLACES = [((x, y), "left" if x > 0 else "right") for y in (0, 8, -8, 15, -15) for x in (5, -5)]


def write_collection(files: Files, sets: list[Settings], settings: Settings, is_ours: bool) -> None:
    users = [name for name, method in settings["custom"].items() if not is_peer(method)]
    tables = Tables(sets, [*map(read_record, files.inputs)], settings["methods"], users)
    tables.write(files)
    whole, families = {ALL: tables.rankings[ALL]}, tables.families
    figures = {
        "intervals": intervals(whole | families),
        "intervals_true_k": intervals(only(tables.at_true_k, (ALL, *families)), "Mean ARI, true k"),
        "ranks": critical_differences(whole),
        "time": _against_time(tables),
    }
    if families:
        figures["ranks_by_family"] = critical_differences(families)
    folder = files.output("intervals.png").parent
    files.may_lack(*figure_files(folder, ["ranks_by_family"]))
    drawn = publish(figures.items(), folder, files.output(".drawings"))
    left_out = tables.left_out
    is_failure = (left_out["method"] == "") | left_out["reason"].str.startswith(FAILED)
    write_page(
        Path(__file__).parent / "templates/collection.html",
        files.output("index.html"),
        tables=tables,
        findings=findings(tables),
        figures=drawn,
        failures=left_out[is_failure],
        unfit=left_out[~is_failure].groupby("method", sort=False).size(),
        pictures=_pictures(tables),
        is_ours=is_ours,
        settings=settings,
        resamples=RESAMPLES,
        p_text=p_text,
    )
    scored = tables.scores["study"].nunique()
    lines = [f"{scored} of {len(sets)} sets were scored. {tables.rankings[ALL].verdict}"]
    for row in left_out[left_out["reason"].str.startswith(FAILED)].itertuples():
        lines.append(f"FAILED: {row.study}: {row.method or 'preparing it'} {row.reason}")
    files.output("summary.txt").write_text("\n".join(lines), encoding="utf-8")


def _against_time(tables: Tables) -> Figure:
    """On the sets that all ranked methods ran."""
    ari = tables.rankings[ALL].shared
    seconds = tables.runs.groupby(["method", "study"])["seconds"].median()
    figure, (ax,) = canvas(6.4, 4.4)
    labels: list[Any] = []
    ax.set(xscale="log", ylabel="Mean ARI", xlabel="Seconds for a set, on one core: geometric mean")
    ax.set_title(f"The {len(ari)} sets that all these methods ran")
    ax.xaxis.set_major_formatter("{x:g}")
    means = by_study(ari).mean()
    usual = {x: np.exp(np.log(seconds[x][ari.index.get_level_values("study")]).mean()) for x in ari}
    ax.plot([*usual.values()], means, "o", ms=5, color=colour(0))
    ax.margins(0.12)
    figure.draw_without_rendering()
    for method, at in ((x, (usual[x], means[x])) for x in ari):
        label = ax.annotate(method, at, (0, 0), textcoords="offset points", fontsize=8, va="center")
        for offset, side in _PLACES:
            label.set(position=offset, ha=side)
            if not label.get_window_extent().count_overlaps(labels):
                break
        labels.append(label.get_window_extent())
    return figure


def _pictures(tables: Tables) -> str:
    """For the page's script: each set's points, with their colours under each method."""
    pictures, most = {}, 1
    for about, record in zip(tables.about, tables.records, strict=True):
        if "picture" in record[PREPARING]:
            picture = record[PREPARING]["picture"]
            panels = [("known classes", picture["classes"])]
            for method in (x for x in tables.methods if "runs" in record[x]):
                run = record[method]["runs"][0]
                title = f"{method}: k = {run['k']}, ARI {run['ari']:z.2f}"
                panels.append((title, record[method]["colours"]))
            most = max(most, *(max(colours) + 1 for _, colours in panels))
            pictures[about["name"]] = only(picture, ("xy", "axes")) | {"panels": panels}
    # Names of sets and methods hold no markup.
    return json.dumps({"palette": many_colours(most), "sets": pictures}, separators=(",", ":"))
