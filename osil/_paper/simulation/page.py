"""reports/simulation/index.html and its figures."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osil._core.classical import principal_axes
from osil._core.tables import cell_text, read_tsv
from osil._core.types import Floats, Ints
from osil._paper.simulation.generators import INFERRED, simulate
from osil._paper.simulation.runs import MEASURES, OUTCOMES
from osil._report.formatting import colour, marker
from osil._report.html import joined
from osil._report.html_tables import write_page
from osil._report.style import canvas, publish
from osil._study.catalogue import AS_PUBLISHED
from osil._study.files import Files

# --- Figures of the simulation study.


def _title(dgp: int) -> str:
    return f"DGP {dgp} (inferred)" if dgp in INFERRED else f"DGP {dgp}"


def examples(sets: Mapping[int, tuple[Floats, Ints]]) -> Figure:
    figure, axes = canvas(7.2, 6.9, 3, 3)
    for ax, (dgp, (X, truth)) in zip(axes, sets.items(), strict=True):
        xy, names = (X, ("x1", "x2")) if X.shape[1] == 2 else (principal_axes(X), ("PC 1", "PC 2"))
        if xy.shape[1] == 1:  # every coordinate is the same
            xy, names = X, ("x1", "x2")
        _draw_set(ax, xy, truth)
        ax.set(title=_title(dgp), xlabel=names[0], ylabel=names[1])
    return figure


def first_two_dimensions(sets: Mapping[int, tuple[Floats, Ints]]) -> Figure:
    """The paper's Figure 2."""
    figure, axes = canvas(7.2, 6.9, 3, 3)
    for ax, letter, (dgp, (X, truth)) in zip(axes, "abcdefg", sets.items(), strict=False):
        _draw_set(ax, X, truth)
        ax.set(title=f"({letter}) {_title(dgp)}, k = {truth.max() + 1}", xlabel="x1", ylabel="x2")
    for ax in axes[len(sets) :]:
        ax.set_axis_off()
    return figure


def _draw_set(ax: Axes, xy: Floats, truth: Ints) -> None:
    for c in np.unique(truth):
        x, y = xy[truth == c, :2].T
        ax.scatter(x, y, 7, colour(c), marker=marker(c), linewidths=0)


def recovery(summary: pd.DataFrame, published: pd.DataFrame) -> Figure:
    dgps, methods = summary["dgp"].unique(), list(summary["method"].unique())
    rows = math.ceil(len(dgps) / 3)
    height = 0.8 + rows * (0.5 + 0.15 * len(methods))
    figure, axes = canvas(7.2, height, rows, min(len(dgps), 3), sharex=True, sharey=True)
    for ax, dgp in zip(axes, dgps, strict=False):
        ours, theirs = (
            t[t["dgp"] == dgp].set_index("method").reindex(methods) for t in (summary, published)
        )
        y, error = np.arange(len(methods)), 2 * ours["ari_estimated_k_se"]
        ax.errorbar(
            ours["ari_estimated_k"],
            y,
            xerr=error,
            fmt="o",
            ms=3.5,
            color=colour(0),
            label="ours ± 2 SE",
        )
        ax.plot(
            theirs["ari_estimated_k"], y, "|", ms=8, mew=1.6, color=colour(5), label="published"
        )
        ax.set(title=_title(dgp), xlim=(-0.05, 1.05), ylim=(len(methods) - 0.4, -0.6))
        ax.set_yticks(y, methods, fontsize=8)
        ax.grid(axis="y", color="#EEEEEE")
    for ax in axes[len(dgps) :]:
        ax.set_axis_off()
    figure.supxlabel("Mean ARI at the estimated k", fontsize=9)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def outliers(table: pd.DataFrame, outcomes: Sequence[str]) -> Figure:
    """Methods by data sets; each cell has its k and the colour of its outcome."""
    methods, sets = list(table["method"].unique()), table.groupby(["n", "outliers"])
    figure, axes = canvas(7.2, 1.7 + 0.22 * len(methods), columns=2, sharey=True)
    paints = dict(zip(outcomes, map(colour, (0, 4, 1, 5, 3, -1)), strict=True))
    for ax, at in zip(axes, ("estimated", "true"), strict=True):
        for x, (_, rows) in enumerate(sets):
            for method, k, outcome in rows[["method", f"{at}_k", f"outcome_{at}_k"]].to_numpy():
                y = methods.index(method)
                ax.barh(y, 0.96, 0.9, x - 0.48, color=paints[outcome], alpha=0.6)
                text = "" if outcome == outcomes[-1] else f"k = {k:.0f}"
                ax.text(x, y, text, ha="center", va="center_baseline", fontsize=8)
        names = [
            f"{n} points\n{count} outlier{'s' if count > 1 else ''}" for n, count in sets.groups
        ]
        ax.set_xticks(range(len(names)), names, fontsize=8)
        ax.set_yticks(range(len(methods)), methods)
        ax.set(ylim=(len(methods) - 0.5, -0.5), xlim=(-0.5, len(names) - 0.5))
        ax.set(title=f"At the {at} k", frame_on=False)
        ax.tick_params(length=0)
    for outcome, paint in paints.items():
        if table.isin([outcome]).any(axis=None):
            ax.fill([], [], color=paint, alpha=0.6, label=outcome)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def timing(table: pd.DataFrame) -> Figure:
    figure, (ax,) = canvas(5, 3.2)
    for index, (method, rows) in enumerate(table.groupby("method", sort=False)):
        ax.plot(
            rows["n"],
            rows["seconds"],
            marker=marker(index),
            ms=4,
            color=colour(index),
            label=method,
        )
    ax.set(xlabel="Number of points, n", ylabel="Seconds for k = 2 to 12", ylim=(0, None))
    ax.legend()
    return figure


# --- reports/simulation/index.html and its figures.


_TABLES = ("summary", "comparison", "contrasts", "failures", "outliers", "timing")


def write_simulation(files: Files, settings: dict[str, Any]) -> None:
    files.output("settings.json").write_text(json.dumps(settings))
    tables = {name: read_tsv(files.input(f"{name}.tsv")) for name in _TABLES}
    figures = {
        "examples": examples({d: simulate(d, random_state=settings["seed"]) for d in range(1, 10)}),
        "recovery": recovery(tables["summary"], read_tsv(files.input("simulation.tsv"))),
        "outliers": outliers(tables["outliers"], OUTCOMES),
        "timing": timing(tables["timing"]),
    }
    folder = files.output("examples.png").parent
    drawings = publish(figures.items(), folder, files.output("drawings"))
    comparison, contrasts = tables["comparison"], tables["contrasts"]
    as_published = comparison["method"].isin(AS_PUBLISHED.values())
    write_page(
        Path(__file__).parents[1] / "templates/simulation.html",
        files.output("index.html"),
        settings=settings,
        tables=tables,
        figures=drawings,
        inferred=INFERRED,
        counts=comparison["verdict"][~as_published].value_counts().to_dict(),
        counts_once=comparison["verdict"][as_published].value_counts().to_dict(),
        differences=comparison[comparison["verdict"] == "differs"].groupby("method", sort=False),
        variants=[
            (finding(rows), _with_errors(rows.drop(columns=["method", "against"])))
            for _, rows in contrasts.groupby("method", sort=False)
        ],
        processes=[
            (
                dgp,
                rows[["method", *MEASURES, "percent_true_k"]]
                .round({"percent_true_k": 0})
                .astype({"percent_true_k": int}),
            )
            for dgp, rows in tables["summary"].groupby("dgp")
        ],
    )


def finding(contrasts: pd.DataFrame) -> str:
    """Where a variant is clearly, by two standard errors and 0.001, above or below its original."""

    def changes(measure: str, up: str, down: str) -> str:
        gain, error = contrasts[f"gain_{measure}"], contrasts[f"gain_{measure}_se"]
        clear = gain.abs() > (2 * error).clip(lower=0.001)
        dgps_by_word = {
            up: contrasts["dgp"][clear & (gain > 0)],
            down: contrasts["dgp"][clear & (gain < 0)],
        }
        parts = [
            f"{word} in DGP {joined(dgps)}" for word, dgps in dgps_by_word.items() if len(dgps)
        ]
        return ", and ".join(parts) or "not clearly different in any process"

    return (
        f"Against {contrasts['against'].iloc[0]}, the ASW of {contrasts['method'].iloc[0]} at the "
        f"estimated k is {changes('asw_estimated_k', 'higher', 'lower')}. Its recovery there is "
        f"{changes('ari_estimated_k', 'better', 'worse')}. At the true k, recovery is "
        f"{changes('ari_true_k', 'better', 'worse')}."
    )


def _with_errors(table: pd.DataFrame) -> pd.DataFrame:
    shown = table[["dgp"]].copy()
    for name in (f"gain_{measure}" for measure in MEASURES):
        shown[name] = table[name].map(cell_text) + " ± " + table[f"{name}_se"].map(cell_text)
    return shown
