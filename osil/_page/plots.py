"""The figures of a study's page. A figure grows to hold the names in it."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from osil._base.partitions import overlaps
from osil._base.types import Floats, Ints
from osil._page.geography import Map
from osil._page.groups import Groups
from osil._page.quality import quality_plot
from osil._page.series import series_plot
from osil._page.style import canvas
from osil._page.tags import write_names

PLOTS = ("clusters", "map", "series", "markers", "genes", "composition", "quality", "silhouette")
_MOST_ROWS = 60  # clusters in a figure; the largest are shown
_MOST_GENES = 80  # in the dot plot
_MOST_PANELS = 8  # measurements in their figure
_MOST_ANNOTATIONS = 3  # in the figure of composition
_LETTER = 0.075  # inches, at most
_LONGEST = 100  # letters; a longer name is a description, and loses its middle


def plots(groups: Groups, drawn: Ints, chart: Map | None) -> Iterator[tuple[str, Figure]]:
    answer, data = groups.answer, groups.data
    yield "clusters", _scatter(groups, data.array("obsm/embedding"), drawn, data.info.axes)
    if chart:
        yield "map", _scatter(groups, chart.xy, drawn, ("Longitude", "Latitude"), chart)
    rows = np.sort(np.argsort(-answer.clusters["size"].to_numpy(), kind="stable")[:_MOST_ROWS])
    by_cluster = _dots if data.has_genes else _measurements
    if groups.has_markers and data.info.over_time:
        yield "series", series_plot(groups, rows[: 2 * _MOST_PANELS])
    else:
        columns = groups.leading_columns(_MOST_GENES if data.has_genes else _MOST_PANELS)
        if columns:
            yield "markers", by_cluster(groups, rows, columns)
    if groups.asked_columns:
        yield "genes", by_cluster(groups, rows, groups.asked_columns)
    annotations = groups.conditions or groups.leading_annotations[:_MOST_ANNOTATIONS]
    if annotations:
        yield "composition", _composition(groups, annotations)
    barcodes = data.frame("uns/quality")
    if barcodes is not None:
        yield "quality", quality_plot(barcodes)
    yield "silhouette", _silhouettes(groups, rows)


def _fitted(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST // 2]}…{name[-_LONGEST // 2 :]}"


def _inches(names: Iterable[str]) -> float:
    return _LETTER * max(len(_fitted(name)) for name in names)


def _scatter(
    groups: Groups, xy: Floats, drawn: Ints, axes: Sequence[str], chart: Map | None = None
) -> Figure:
    figure, (ax,) = canvas(6, 5.6)
    drawn = drawn[np.isfinite(xy[drawn]).all(axis=1)]
    xy, labels = xy[drawn], groups.answer.labels[drawn]
    size = float(np.clip(9000 / len(xy), 1.5, 26))
    for cluster, paint in enumerate(groups.colours):  # as lines' markers, which draw far sooner
        style = {"ms": math.sqrt(size), "mew": 0, "color": paint, "rasterized": len(xy) > 1000}
        ax.plot(*xy[labels == cluster].T, "o", **style)
    ax.set(xlabel=axes[0], ylabel=axes[1])
    if chart:
        ax.add_collection(LineCollection(chart.lines, colors="#888888", linewidths=0.5, zorder=0))
        ax.set(xlim=chart.view[:, 0], ylim=chart.view[:, 1], aspect=chart.aspect)
    elif axes[0].startswith("UMAP"):
        ax.set(xticks=[], yticks=[])
    left = write_names(ax, xy, labels, [*map(_fitted, groups.answer.names)])
    if 0 < len(left) <= _MOST_ROWS:  # nobody tells more colours apart
        _legend(figure, groups, left)
    return figure


def _legend(figure: Figure, groups: Groups, clusters: Sequence[int]) -> None:
    names = [_fitted(groups.answer.names[i]) for i in clusters]
    width, height = figure.get_size_inches()
    each = _inches(names) + 0.6
    width = max(width, each)
    across = min(int(width / each), len(names))
    figure.set_size_inches(width, height + 0.1 + 0.17 * math.ceil(len(names) / across))
    keys = [Patch(color=groups.colours[i]) for i in clusters]
    figure.legend(
        keys, names, loc="outside lower center", ncols=across, handlelength=1, columnspacing=1
    )


def _rows(ax: Axes, names: list[str], rows: Ints) -> None:
    ax.set_yticks(range(len(rows)), [_fitted(names[row]) for row in rows], fontsize=8)
    label = "Cluster"
    if len(rows) < len(names):
        label = f"Clusters: the largest {len(rows)} of {len(names)}"
    ax.set(ylim=(len(rows) - 0.4, -0.6), ylabel=label)


def _dots(groups: Groups, rows: Ints, columns: list[int]) -> Figure:
    names, genes = groups.answer.names, [groups.data.feature_names[j] for j in columns]
    means, shares = (x[rows][:, columns] for x in (groups.by_cluster.mean, groups.by_cluster.share))
    scaled = (means - means.min(axis=0)) / np.maximum(np.ptp(means, axis=0), 1e-12)
    width = max(4.5, 1.8 + 0.15 * len(columns)) + _inches(names)
    figure, (ax,) = canvas(width, 1 + 0.17 * max(len(rows), 4) + _inches(genes))
    y, x = np.indices(means.shape).reshape(2, -1)
    dots = ax.scatter(x, y, 85 * shares.ravel(), scaled.ravel(), cmap="Reds", ec="#777777", lw=0.2)
    ax.set_xticks(range(len(columns)), map(_fitted, genes), rotation=90, fontsize=8)
    ax.set_xlim(-0.8, len(columns) - 0.2)
    _rows(ax, names, rows)
    bar = figure.colorbar(dots, ticks=[0, 1], aspect=max(8, len(rows)), pad=0.01)
    bar.ax.set_yticklabels(["lowest\nmean", "highest\nmean"], fontsize=8)
    keys = [ax.scatter([], [], 85 * share, "#777777", lw=0) for share in (0.1, 0.5, 1)]
    texts = ["seen in 10%", "50%", "100% of the cluster"]
    figure.legend(keys, texts, loc="outside upper center", ncols=3, handletextpad=0)
    return figure


def _boxes(ax: Axes, groups: Groups, values: Floats, rows: Ints) -> None:
    """The median, the middle half and the middle 90% of each cluster."""
    paints, known = [groups.colours[row] for row in rows], ~np.isnan(values)
    by_cluster = (values[known & (groups.answer.labels == row)] for row in rows)
    shares = (0.05, 0.25, 0.5, 0.75, 0.95)
    q = np.array([np.quantile(x, shares) if len(x) else np.full(5, np.nan) for x in by_cluster]).T
    ax.hlines(range(len(rows)), q[0], q[4], paints, lw=1)
    ax.hlines(range(len(rows)), q[1], q[3], paints, lw=7)
    ax.plot(q[2], range(len(rows)), "o", ms=4, mfc="white", mec="#222222", mew=0.7)
    ax.ticklabel_format(axis="x", useOffset=False)


def _measurements(groups: Groups, rows: Ints, columns: list[int]) -> Figure:
    data, names, across = groups.data, groups.answer.names, min(len(columns), 4)
    values, down = data.feature_values(np.arange(data.n), np.array(columns)), -(-len(columns) // 4)
    titles = [
        _fitted(data.feature_names[j]) + (" (%)" if groups.is_mark[j] else "") for j in columns
    ]
    titles = [textwrap.fill(title.replace("_", "_ "), 24).replace("_ ", "_") for title in titles]
    height = 0.9 + 0.2 * len(rows) + 0.15 * max(title.count("\n") for title in titles)
    figure, axes = canvas(
        0.9 + _inches(names) + 2 * max(across, 2), down * height, down, across, sharey=True
    )
    for ax, j, title, column in zip(axes, columns, titles, values.T, strict=False):
        ax.set_xlabel(title)
        ax.locator_params("x", nbins=4)
        if groups.is_mark[j]:
            paints = [groups.colours[row] for row in rows]
            ax.barh(range(len(rows)), 100 * groups.by_cluster.share[rows, j], color=paints)
            ax.set_xlim(0, 100)
        else:
            _boxes(ax, groups, column, rows)
    for ax in axes[len(columns) :]:
        ax.set_axis_off()
    _rows(axes[0], names, rows)
    return figure


def _composition(groups: Groups, annotations: list[str]) -> Figure:
    """A bar for each value of each annotation, divided among the clusters."""
    categories = [groups.categories[name] for name in annotations]
    heights = [0.15 + 0.18 * len(category.levels) for category in categories]
    width = 5.5 + _inches(level for category in categories for level in category.levels)
    height = min(0.4 + sum(heights) + 0.3 * len(categories), 100)
    figure, axes = canvas(width, height, len(categories), sharex=True, height_ratios=heights)
    for ax, name, (levels, codes, _) in zip(axes, annotations, categories, strict=True):
        counts = overlaps(codes, groups.answer.labels)
        ends = np.pad(
            100 * counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True), ((0, 0), (1, 0))
        )
        bars = [
            [
                (ends[i, j + right], i + up)
                for right, up in ((0, -0.4), (1, -0.4), (1, 0.4), (0, 0.4))
            ]
            for i, j in np.ndindex(counts.shape)
        ]
        ax.add_collection(PolyCollection(bars, fc=groups.colours, ec="white", lw=0.3))
        texts = [
            f"{_fitted(x)} ({n:,.0f})" for x, n in zip(levels, counts.sum(axis=1), strict=True)
        ]
        ax.set_yticks(range(len(levels)), texts, fontsize=8)
        ax.set(xlim=(0, 100), ylim=(len(levels) - 0.4, -0.6))
        ax.set_title(_fitted(name), loc="left", size=9, pad=2)
    axes[-1].set_xlabel("Share in each cluster (%)")
    _legend(figure, groups, range(min(groups.answer.k, 2 * _MOST_ROWS)))
    return figure


def _silhouettes(groups: Groups, rows: Ints) -> Figure:
    names = groups.answer.names
    figure, (ax,) = canvas(4.8 + _inches(names), 0.9 + 0.17 * max(len(rows), 4))
    _boxes(ax, groups, groups.answer.silhouette, rows)
    ax.axvline(0, color="#888888", lw=0.6, zorder=0)
    ax.set_xlabel("Silhouette width")
    _rows(ax, names, rows)
    return figure
