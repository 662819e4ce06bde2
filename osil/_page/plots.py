"""The figures of a study's page."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from osil._base.types import Floats, Ints
from osil._page.colours import many_colours
from osil._page.geography import Map
from osil._page.groups import Groups
from osil._page.quality import quality_plot
from osil._page.style import canvas

_MOST_ROWS, _MOST_GENES, _MOST_PANELS = 60, 80, 8
_LETTER, _LINE = 0.0125, 0.032  # a label's size, as a share of the frame
_NUDGES = sorted(product(range(-4, 5), repeat=2), key=lambda step: math.hypot(*step))


def plots(groups: Groups, drawn: Ints, chart: Map | None) -> Iterator[tuple[str, Figure]]:
    answer, data = groups.answer, groups.data
    names = [_short(name) for name in answer.clusters["name"]]
    labels, xy = answer.labels[drawn], data.array("obsm/embedding")[drawn]
    yield "clusters", _scatter(xy, labels, names, data.info.axes)
    if chart:
        yield "map", _scatter(chart.xy[drawn], labels, names, ("Longitude", "Latitude"), chart)
    rows = np.sort(np.argsort(-answer.clusters["size"].to_numpy(), kind="stable")[:_MOST_ROWS])
    if groups.has_markers and data.info.over_time:
        yield "series", _series(groups, names, rows[: 2 * _MOST_PANELS])
    elif data.has_genes and (columns := groups.leading_columns(_MOST_GENES)):
        yield "markers", _dots(groups, names, rows, columns)
    elif columns := groups.leading_columns(_MOST_PANELS):
        yield "markers", _measurements(groups, names, rows, columns)
    if (barcodes := data.frame("uns/quality")) is not None:
        yield "quality", quality_plot(barcodes)
    yield "silhouette", _silhouettes(answer.silhouette, answer.labels, names, rows)


def _short(name: str) -> str:
    return name if len(name) < 26 else f"{name[:24]}…"


def _scatter(
    xy: Floats, labels: Ints, names: list[str], axes: Sequence[str], chart: Map | None = None
) -> Figure:
    figure, (ax,) = canvas(6, 5.6)
    size, paints = float(np.clip(9000 / len(xy), 1.5, 26)), np.array(many_colours(len(names)))
    for cluster, paint in enumerate(paints):  # as lines' markers, which draw far sooner
        style = {"ms": math.sqrt(size), "mew": 0, "color": paint, "rasterized": len(xy) > 1000}
        ax.plot(*xy[labels == cluster].T, "o", **style)
    ax.set(xlabel=axes[0], ylabel=axes[1])
    if chart:
        ax.add_collection(LineCollection(chart.lines, colors="#888888", linewidths=0.5, zorder=0))
        ax.set(xlim=chart.view[:, 0], ylim=chart.view[:, 1], aspect=chart.aspect)
    elif axes[0].startswith("UMAP"):
        ax.set(xticks=[], yticks=[])
    _label(ax, xy, labels, names)
    return figure


def _label(ax: Axes, xy: Floats, labels: Ints, names: list[str]) -> None:
    """Each name at the nearest free place to its cluster; the largest choose first."""
    low, high = np.array([ax.get_xlim(), ax.get_ylim()]).T
    taken = np.empty((0, 3))
    for cluster in np.argsort(-np.bincount(labels), kind="stable")[: 2 * _MOST_ROWS]:
        centre = (np.median(xy[labels == cluster], axis=0) - low) / (high - low)
        half = _LETTER * (len(names[cluster]) + 1) / 2
        for nudge in _NUDGES:
            x, y = np.clip(centre + np.multiply(nudge, _LINE), (half, 0), (1 - half, 1))
            meets = (abs(taken[:, 0] - x) < taken[:, 2] + half) & (abs(taken[:, 1] - y) < _LINE)
            if not meets.any():
                taken = np.r_[taken, [[x, y, half]]]
                if any(nudge):
                    line = (centre[0], x), (centre[1], y)
                    ax.plot(
                        *line,
                        color="#222222",
                        lw=0.4,
                        transform=ax.transAxes,
                        scalex=False,
                        scaley=False,
                    )
                box = {"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.8}
                place: dict[str, Any] = {"ha": "center", "va": "center", "transform": ax.transAxes}
                ax.text(x, y, names[cluster], size=8, bbox=box, in_layout=False, **place)
                break


def _rows(ax: Axes, names: list[str], rows: Ints) -> None:
    ax.set_yticks(range(len(rows)), [names[row] for row in rows], fontsize=8)
    more = f"s: the largest {len(rows)} of {len(names)}" * (len(rows) < len(names))
    ax.set(ylim=(len(rows) - 0.4, -0.6), ylabel=f"Cluster{more}")


def _dots(groups: Groups, names: list[str], rows: Ints, columns: list[int]) -> Figure:
    inside = [groups.cluster_markers[row].inside for row in rows]
    means, shares = np.array([[own.mean[columns], own.share[columns]] for own in inside]).swapaxes(
        0, 1
    )
    scaled = (means - means.min(axis=0)) / np.maximum(np.ptp(means, axis=0), 1e-12)
    figure, (ax,) = canvas(max(5, 2.2 + 0.15 * len(columns)), 1.9 + 0.17 * len(rows))
    y, x = np.indices(means.shape).reshape(2, -1)
    dots = ax.scatter(x, y, 85 * shares.ravel(), scaled.ravel(), cmap="Reds", ec="#777777", lw=0.2)
    genes = [_short(groups.data.feature_names[j]) for j in columns]
    ax.set_xticks(range(len(columns)), genes, rotation=90, fontsize=8)
    ax.set_xlim(-0.8, len(columns) - 0.2)
    _rows(ax, names, rows)
    bar = figure.colorbar(dots, ticks=[0, 1], aspect=max(8, len(rows)), pad=0.01)
    bar.ax.set_yticklabels(["lowest\nmean", "highest\nmean"], fontsize=8)
    keys = [ax.scatter([], [], 85 * share, "#777777", lw=0) for share in (0.1, 0.5, 1)]
    texts = ["seen in 10%", "50%", "100% of the cluster"]
    figure.legend(keys, texts, loc="outside upper center", ncols=3, handletextpad=0)
    return figure


def _boxes(ax: Axes, values: Floats, labels: Ints, rows: Ints) -> None:
    """The median, the middle half and the middle 90% of each cluster."""
    paints, known = np.array(many_colours(labels.max() + 1))[rows].tolist(), ~np.isnan(values)
    own = (values[known & (labels == row)] for row in rows)
    shares = (0.05, 0.25, 0.5, 0.75, 0.95)
    q = np.array([np.quantile(x, shares) if len(x) else np.full(5, np.nan) for x in own]).T
    ax.hlines(range(len(rows)), q[0], q[4], paints, lw=1)
    ax.hlines(range(len(rows)), q[1], q[3], paints, lw=7)
    ax.plot(q[2], range(len(rows)), "o", ms=4, mfc="white", mec="#222222", mew=0.7)


def _measurements(groups: Groups, names: list[str], rows: Ints, columns: list[int]) -> Figure:
    data, labels, across = groups.data, groups.answer.labels, min(len(columns), 4)
    values, down = data.feature_values(np.arange(data.n), np.array(columns)), -(-len(columns) // 4)
    size = 1 + 2 * max(across, 2), down * (0.9 + 0.2 * len(rows))
    figure, axes = canvas(*size, down, across, sharey=True)
    for ax, j, own in zip(axes, columns, values.T, strict=False):
        ax.set_xlabel(_short(data.feature_names[j]) + " (%)" * bool(groups.is_mark[j]))
        ax.locator_params("x", nbins=4)
        if groups.is_mark[j]:
            shares = [100 * groups.cluster_markers[row].inside.share[j] for row in rows]
            ax.barh(range(len(rows)), shares, color=np.array(many_colours(len(names)))[rows])
            ax.set_xlim(0, 100)
        else:
            _boxes(ax, own, labels, rows)
    for ax in axes[len(columns) :]:
        ax.set_axis_off()
    _rows(axes[0], names, rows)
    return figure


def _series(groups: Groups, names: list[str], rows: Ints) -> Figure:
    figure, axes = canvas(8, 0.5 + 0.9 * len(rows), len(rows), sharex=True, sharey=True)
    times, paints = groups.data.feature_names, many_colours(len(names))
    for ax, row in zip(axes, rows, strict=True):
        ax.plot(groups.cluster_markers[row].inside.mean, color=paints[row], lw=0.8)
        ax.set_title(f"Cluster {names[row]}", loc="left", size=8, pad=2)
    ticks = np.unique(np.linspace(0, len(times) - 1, 5).astype(int))
    axes[-1].set_xticks(ticks, [_short(times[j]) for j in ticks])
    figure.supylabel("Mean", size=9)
    return figure


def _silhouettes(widths: Floats, labels: Ints, names: list[str], rows: Ints) -> Figure:
    figure, (ax,) = canvas(5, 0.9 + 0.17 * max(len(rows), 4))
    _boxes(ax, widths, labels, rows)
    ax.axvline(0, color="#888888", lw=0.6, zorder=0)
    ax.set_xlabel("Silhouette width")
    _rows(ax, names, rows)
    return figure
