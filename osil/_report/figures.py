"""The figures of a study's page."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter

from osil._autosil.samples import subsample
from osil._core.partitions import groups_of, overlaps
from osil._core.types import Floats, Ints
from osil._report.geography import Map
from osil._report.profile import ALL, Profile
from osil._report.style import canvas
from osil._report.text import Groups

_MOST_AS_VECTORS = 5000  # points in a PDF; more are drawn as a picture

# --- The figure of quality control.


_MOST_SAMPLES = 30  # strips in the figure
_PANELS = {"counts": "Counts in a barcode", "mito_percent": "Mitochondrial reads (%)"}
_LIMITS = {"counts": "counts_limit", "mito_percent": "mito_limit"}


def quality_plot(barcodes: pd.DataFrame) -> Figure:
    """A strip of barcodes for each sample, with its limits."""
    names = barcodes["source"].cat.categories[:_MOST_SAMPLES]
    shown = barcodes[barcodes["source"].isin(names)]
    rows, gone = shown["source"].cat.codes.to_numpy(), shown["reason"].notna().to_numpy()
    y = rows + np.random.default_rng(0).uniform(-0.35, 0.35, len(rows))
    panels = [key for key in _PANELS if shown[key].notna().any()]
    figure, axes = canvas(2 + 3 * len(panels), 1.6 + 0.3 * len(names), 1, len(panels), sharey=True)
    style = {"ms": float(np.clip(100 / np.sqrt(len(rows)), 1.5, 4)), "mew": 0}
    style["rasterized"] = len(rows) > _MOST_AS_VECTORS
    for ax, key in zip(axes, panels, strict=True):
        for chosen, colour, name in ((~gone, "#0072B2", "kept"), (gone, "#D55E00", "dropped")):
            ax.plot(
                shown[key][chosen], y[chosen], "o", color=colour, alpha=0.6, label=name, **style
            )
        limits = shown[_LIMITS[key]].groupby(rows).first().dropna()
        if len(limits):
            ends = limits.index - 0.48, limits.index + 0.48
            ax.vlines(limits, *ends, "#222222", lw=1, label="limit")
        ax.set(xlabel=_PANELS[key])
    if "counts" in panels:
        axes[0].set(xscale="log")
        axes[0].xaxis.set(major_formatter="{x:,.0f}", minor_formatter=NullFormatter())
    axes[0].set(ylim=(len(names) - 0.4, -0.6))
    axes[0].set_yticks(range(len(names)), [name[:30] for name in names], fontsize=8)
    keys = max((ax.get_legend_handles_labels() for ax in axes), key=lambda pair: len(pair[1]))
    figure.legend(*keys, loc="outside upper center", ncols=3, markerscale=5 / style["ms"])
    return figure


# --- Each cluster's typical series, on a true axis of time.


_SEASONS = {"DJF": "01-15", "MAM": "04-15", "JJA": "07-15", "SON": "10-15"}
_BREAK = 1.6  # times the shorter steps; a line does not bridge a missing season


def series_plot(groups: Groups, rows: Ints) -> Figure:
    figure, axes = canvas(8, 0.6 + 0.9 * len(rows), len(rows), sharex=True, sharey=True)
    names, stored = groups.data.feature_names, groups.data.array("uns/times")
    times = time_axis(names if stored is None else [text.decode() for text in stored])
    x = np.arange(len(names)) if times is None else times
    order, are_dates = np.argsort(x, kind="stable"), x.dtype.kind == "M"
    steps = np.diff(x[order]).astype(float)
    breaks = np.flatnonzero(steps > _BREAK * np.quantile(steps, 0.25, method="lower")) + 1
    for ax, row in zip(axes, rows, strict=True):
        means = np.insert(groups.by_cluster.mean[row, order], breaks, np.nan)
        style: dict[str, Any] = {"color": groups.colours[row], "lw": 0.8, "ms": 2}
        form = ".-" if len(x) < 200 or 4 * len(breaks) > len(x) else "-"  # a lone value has no line
        ax.plot(np.insert(x[order], breaks, x[order][breaks]), means, form, **style)
        name = groups.answer.names[row]
        ax.set_title(f"Cluster {name}" if name.isdigit() else name, loc="left", size=8, pad=2)
    if are_dates:
        locator = AutoDateLocator()
        axes[-1].xaxis.set_major_locator(locator)
        axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))
    elif times is None:
        ticks = np.unique(np.linspace(0, len(names) - 1, 5).astype(int))
        axes[-1].set_xticks(ticks, [names[j] for j in ticks])
        axes[-1].set_xlabel("In the file's order, as these are no dates or numbers")
    figure.supylabel("The mean of its members", size=9)
    return figure


def time_axis(texts: Sequence[str]) -> Any:
    """Dates, or else numbers; or None."""
    dates = [re.fullmatch(r"(\d{4})-(\S+)(?: (.*))?", text) for text in texts]
    if all(dates):
        try:
            moments = np.array([_moment(*match.groups()) for match in dates if match])
        except ValueError:
            return None
        if moments.min() < np.datetime64("1000"):  # matplotlib's margin may precede the year 1
            return (moments - np.datetime64("0000", "s")) / np.timedelta64(1, "D") / 365.2425
        return moments
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    return numbers if np.isfinite(numbers).all() else None


def _moment(year: str, rest: str, clock: str | None) -> np.datetime64:
    """Days are added to the month, as a climate model's calendar may have a 30 February."""
    if rest.startswith("W"):
        return np.datetime64(date.fromisocalendar(int(year), int(rest[1:]), 4), "s")
    month, _, day = _SEASONS.get(rest, rest).partition("-")
    hours, minutes, seconds = map(int, [*re.findall(r"\d\d?", clock or ""), 0, 0, 0][:3])
    since = ((int(day or 1) - 1) * 24 + hours) * 3600 + minutes * 60 + seconds
    return np.datetime64(f"{year}-{month}", "s") + np.timedelta64(since, "s")


# --- The clusters' names on a scatter plot, each where it hides neither a name nor a small cluster.


_TAG_LETTER, _TAG_LINE = 0.0125, 0.032  # their size, as a share of the frame
_WIDTH = 24  # letters in a line
_HIDDEN, _OF_ITS_OWN = 0.05, 0.3  # of any cluster; of its own, if that has enough points to spare
_MOST, _LOOKED_AT = 120, 200  # names; and points of each cluster
_NUDGES = _TAG_LINE * np.array(
    sorted(product(range(-8, 9), repeat=2), key=lambda x: math.hypot(*x))
)


def write_names(ax: Axes, xy: Floats, labels: Ints, names: list[str]) -> list[int]:
    """Each at the nearest free place; the largest choose first. Returns those with no room."""
    low, high = np.array([ax.get_xlim(), ax.get_ylim()]).T
    xy, sizes = (xy - low) / (high - low), np.bincount(labels)
    seen = np.concatenate([subsample(x, _LOOKED_AT) for x in groups_of(np.arange(len(xy)), labels)])
    counts, taken, left = np.bincount(labels[seen]), np.empty((0, 4)), []
    for cluster in np.argsort(-sizes, kind="stable")[: min(_MOST, np.count_nonzero(sizes))]:
        points, lines = xy[labels == cluster], textwrap.wrap(names[cluster], _WIDTH) or [""]
        centre = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()]
        half = np.array([_TAG_LETTER * (max(map(len, lines)) + 1), _TAG_LINE * len(lines)]) / 2
        places = np.clip(centre + _NUDGES, half, 1 - half)
        meets = (np.abs(places[:, None] - taken[:, :2]) < taken[:, 2:] + half).all(axis=2)
        most = _HIDDEN * counts
        most[cluster] = counts[cluster] * (_OF_ITS_OWN if len(points) >= _LOOKED_AT else _HIDDEN)
        near = seen[(np.abs(xy[seen] - centre) < _NUDGES.max() + 2 * half + _TAG_LINE).all(axis=1)]
        unused = places[~meets.any(axis=1)]
        fits = (_hidden(xy[near], labels[near], unused, half, len(most)) <= most).all(axis=1)
        if not fits.any():
            left.append(int(cluster))
            continue
        place = unused[fits.argmax()]
        taken = np.r_[taken, [[*place, *half]]]
        _write(ax, "\n".join(lines), place, half, centre)
    return sorted(left)


def _hidden(xy: Floats, labels: Ints, places: Floats, half: Floats, k: int) -> Ints:
    """places × clusters: the points that a name would lie over."""
    across, up = (np.abs(xy[:, i] - places[:, [i]]) < half[i] + _TAG_LINE / 4 for i in (0, 1))
    place, point = np.nonzero(across & up)
    return np.bincount(place * k + labels[point], None, len(places) * k).reshape(-1, k)


def _write(ax: Axes, text: str, place: Floats, half: Floats, centre: Floats) -> None:
    frame: dict[str, Any] = {"transform": ax.transAxes}
    if (np.abs(place - centre) > half).any():
        line = np.c_[centre, np.clip(centre, place - half, place + half)]
        ax.plot(*line, color="#222222", lw=0.4, scalex=False, scaley=False, **frame)
    box = {"fc": "white", "alpha": 0.85, "lw": 0, "pad": 0.8}
    ax.text(
        place[0],
        place[1],
        text,
        size=8,
        bbox=box,
        in_layout=False,
        ha="center",
        va="center",
        **frame,
    )


# --- The figures of a study's page. A figure grows to hold the names in it.


PLOTS = (
    *("clusters", "map", "series", "profile", "markers", "genes"),
    *("composition", "quality", "silhouette"),
)
_MOST_PROFILED, _MOST_WRITTEN = 24, 240  # columns and clusters in the profile; means written in it
_MOST_ROWS = 60  # clusters in a figure; the largest are shown
_MOST_GENES = 80  # in the dot plot
_MOST_PANELS = 8  # measurements in their figure
_MOST_ANNOTATIONS = 3  # in the figure of composition
_LETTER = 0.075  # inches, at most
_LONGEST = 100  # letters; a longer name is a description, and loses its middle


def plots(
    groups: Groups, profile: Profile, drawn: Ints, chart: Map | None
) -> Iterator[tuple[str, Figure]]:
    data = groups.data
    yield "clusters", _scatter(groups, data.array("obsm/embedding"), drawn, data.info.axes)
    if chart:
        yield "map", _scatter(groups, chart.xy, drawn, ("Longitude", "Latitude"), chart)
    rows = groups.largest(_MOST_ROWS)
    if not (groups.goes_by_distances or data.has_genes):
        yield "profile", _profile(groups, profile)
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
    centres, xy, labels = xy[groups.answer.centres], xy[drawn], groups.answer.labels[drawn]
    size = float(np.clip(9000 / len(xy), 1.5, 26))
    for cluster, paint in enumerate(groups.colours):  # as lines' markers, which draw far sooner
        style = {
            "ms": math.sqrt(size),
            "mew": 0,
            "color": paint,
            "rasterized": len(xy) > _MOST_AS_VECTORS,
        }
        ax.plot(*xy[labels == cluster].T, "o", **style)
    ax.set(xlabel=axes[0], ylabel=axes[1])
    if chart:
        ax.add_collection(LineCollection(chart.lines, colors="#888888", linewidths=0.5, zorder=0))
        for centre, paint in zip(centres, groups.colours, strict=True):
            ax.plot(*centre, "*", ms=13, color=paint, mec="#222222", mew=0.6)
        ax.set_title("A star marks each cluster's most central member", size=8, loc="left")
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


def _profile(groups: Groups, profile: Profile) -> Figure:
    rows = profile.leading(range(profile.features), _MOST_PROFILED)
    clusters = groups.largest(_MOST_PROFILED).tolist()
    names = [*(_fitted(groups.answer.names[i]) for i in clusters), ALL]
    columns, texts = [_fitted(profile.columns[j]) for j in rows], profile.texts(rows)
    slant = 0 if max(map(len, names[:-1])) <= 8 else 30
    wide = max(0.7, 0.1 + _inches(text for row in texts for text in row))
    height = max(1 + 0.22 * len(rows), 2) + (slant and _inches(names) / 2)
    figure, (ax,) = canvas(1.4 + _inches(columns) + wide * len(names), height)
    contrasts = np.pad(profile.contrasts()[rows][:, clusters], ((0, 0), (0, 1)))
    # The scale stops short of its darkest colours, so that black text stays readable.
    shades = {"cmap": "RdBu_r", "vmin": -3, "vmax": 3, "edgecolors": "w", "lw": 0.5}
    mesh = ax.pcolormesh(contrasts.clip(-2, 2), **shades)
    if contrasts.size <= _MOST_WRITTEN:
        for y, x in np.ndindex(contrasts.shape):
            text, style = texts[y][[*clusters, -1][x]], {"size": 8, "in_layout": False}
            ax.text(x + 0.5, y + 0.5, text, ha="center", va="center_baseline", **style)
    places = np.arange(len(names)) + 0.5
    ax.set_xticks(places, names, rotation=slant, ha="right" if slant else "center", fontsize=8)
    ax.set_yticks(np.arange(len(rows)) + 0.5, columns, fontsize=8)
    ax.set(xlabel="Cluster", ylim=(len(rows), 0), frame_on=False)
    ax.tick_params(length=0)
    bar = figure.colorbar(mesh, boundaries=np.linspace(-2, 2, 17), ticks=range(-2, 3), aspect=30)
    bar.set_label("Standard deviations from all", size=8)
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
