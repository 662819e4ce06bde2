"""The figures of a comparison, and of `osil cluster --plot`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import setp
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from osil._compare.results import Results
from osil._core.partitions import local_maxima
from osil._core.types import Floats, Ints, LabelsByK
from osil._prepare.embedding import Embedding
from osil._prepare.prepared import Prepared
from osil._report.formatting import colour, marker, matched
from osil._report.geography import map_aspect, outline_parts
from osil._report.style import canvas, save

# --- The ASW against k, and the scree plot.


Curve = Mapping[int, float]
_PEAK: dict[str, Any] = {
    "marker": "o",
    "markersize": 10,
    "markerfacecolor": "none",
    "linestyle": "none",
}


def draw_curve(ax: Axes, name: str, asw: Curve, index: int = 0) -> None:
    """Local maxima get a ring."""
    style: dict[str, Any] = {"color": colour(index), "zorder": 10 - index}
    ax.plot([*asw], [*asw.values()], marker=marker(index), markersize=3.5, label=name, **style)
    peaks = local_maxima(asw)
    ax.plot(peaks, [asw[k] for k in peaks], **_PEAK, **style)
    ax.set(xlabel="Number of clusters, k", ylabel="Average silhouette width")
    ax.xaxis.set_major_locator(MaxNLocator(13, integer=True, min_n_ticks=1))


def legend_with_maxima(figure: Figure, ax: Axes, columns: int) -> None:
    ax.plot([], [], color="#555555", label="local maximum", **_PEAK)
    figure.legend(loc="outside lower center", ncols=columns)


def asw_against_k(curves: Mapping[str, Curve], featured: Sequence[str]) -> Figure:
    figure, (ax,) = canvas(5.6, 4)
    for index, name in enumerate(featured):
        draw_curve(ax, name, curves[name], index)
    limits = ax.get_ylim()  # poor methods must not squeeze the rest
    others = [asw for name, asw in curves.items() if name not in featured and len(asw) > 1]
    for number, asw in enumerate(others):
        label = None if number else "other methods"
        ax.plot([*asw], [*asw.values()], color="#D0D0D0", linewidth=0.7, zorder=1, label=label)
    ax.set_ylim(limits)
    legend_with_maxima(figure, ax, 4)
    return figure


def over_null(method: str, asw: Curve, null: pd.DataFrame, subsample: int | None) -> Figure:
    figure, (ax,) = canvas(5, 3.6)
    draw_curve(ax, method, asw)
    if len(null):
        band = null["k"], null["null_low"], null["null_high"]
        ax.fill_between(*band, color="#D5D5D5", linewidth=1, label="no clusters: 95% of null sets")
        label = "the test's search" + (f", on {subsample:,} samples" if subsample else "")
        ax.plot(null["k"], null["asw"], ".--", color=colour(5), linewidth=1, label=label)
    legend_with_maxima(figure, ax, 2)
    return figure


def scree(shares: Floats, used: int) -> Figure:
    figure, (ax,) = canvas(5, 2.8)
    shown = 100 * shares[: max(20, used + 5)]
    numbers = np.arange(1, len(shown) + 1)
    ax.bar(numbers[:used], shown[:used], color=colour(0), label=f"used: {shown[:used].sum():.0f}%")
    if len(shown) > used:
        ax.bar(numbers[used:], shown[used:], color="#BBBBBB", label="not used")
    ax.set(xlabel="Principal component", ylabel="Variance (%)", xlim=(0.3, len(shown) + 0.7))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return figure


# --- Clusters in a plane or on a map.


_LEGEND_LIMIT = 24  # entries; a longer legend is left out


class Panel(NamedTuple):
    title: str
    labels: Ints  # -1 for none
    colours: Ints
    names: Sequence[str] = ()


def draw_points(ax: Axes, plane: Embedding, panel: Panel) -> None:
    n, handles, names = len(plane.xy), [], []
    size = float(np.clip(6000 / n, 1.5, 22))
    for cluster in np.unique(panel.labels):
        index = panel.colours[cluster] if cluster >= 0 else -1
        x, y = plane.xy[panel.labels == cluster].T
        style: dict[str, Any] = {
            "edgecolors": "white",
            "linewidths": 0.3 if n < 1000 else 0,
            "rasterized": n > 5000,
        }
        area = 22 if len(x) < 5 else size  # outliers must not get lost
        handles.append(ax.scatter(x, y, area, colour(index), marker=marker(index), **style))
        names.append(_legend_entry(panel, cluster))
    ax.set(title=panel.title, xlabel=plane.axes[0], ylabel=plane.axes[1])
    ax.locator_params(nbins=6)
    if len(names) <= _LEGEND_LIMIT:
        legend = ax.legend(
            handles,
            names,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.2,
            ncols=max(52 // (max(map(len, names)) + 5), 2) if panel.names else 9,
            handletextpad=0,
            columnspacing=0.5,
        )
        for handle in filter(None, legend.legend_handles):
            setp(handle, sizes=[26])


def _legend_entry(panel: Panel, cluster: int) -> str:
    if cluster < 0:
        return "no label"
    name = panel.names[cluster] if panel.names else str(cluster)
    return name if len(name) < 26 else f"{name[:24]}…"


def side_by_side(
    plane: Embedding, panels: Sequence[Panel], outline: Floats | None = None
) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure, axes = canvas(3.6 * columns, 4.1 * rows, rows, columns)
    for ax, panel in zip(axes, panels, strict=False):
        draw_points(ax, plane, panel)
        if plane.axes[0] == "Longitude":
            draw_land(ax, plane.xy, outline)
    for ax in axes[len(panels) :]:
        ax.set_axis_off()
    return figure


def draw_land(ax: Axes, lon_lat: Floats, outline: Floats | None) -> None:
    for part in outline_parts(outline):
        ax.fill(*part.T, facecolor="#F5F5F5", edgecolor="#999999", linewidth=0.6, zorder=0)
    ax.set_aspect(map_aspect(lon_lat), adjustable="datalim")


# --- How clusters split and merge as k grows.


_HALF_BAR = 0.14  # of the step from one k to the next
_GAP = 0.018  # between clusters, as a share of the samples


def _tops(labels: Ints, height: Floats) -> Floats:
    """Stack the clusters in the order of their members' earlier heights, to limit crossings."""
    shares = np.bincount(labels) / len(labels)
    order = np.argsort(np.bincount(labels, height) / shares, kind="stable")
    tops = np.empty(len(shares))
    tops[order] = np.cumsum(shares[order] + _GAP) - shares[order] - _GAP * (len(shares) + 1) / 2
    return tops


def _inherited(labels_by_k: LabelsByK, start: int, start_colours: Ints) -> LabelsByK:
    """Colours that spread from one k to its neighbours, so that a band keeps its colour."""
    colours = {start: start_colours}
    for k in sorted(labels_by_k, key=lambda k: abs(k - start))[1:]:
        near = min(colours, key=lambda done: abs(done - k))
        colours[k] = matched(colours[near][labels_by_k[near]], labels_by_k[k])
    return colours


def splits(labels_by_k: LabelsByK, featured: list[int], last_colours: Ints) -> Figure:
    """`last_colours` are those of the last featured k."""
    colours = _inherited(labels_by_k, featured[-1], last_colours)
    figure, (ax,) = canvas(5, 3.6)
    n = len(next(iter(labels_by_k.values())))
    tops, height, place = {}, np.zeros(n), {k: i for i, k in enumerate(labels_by_k)}
    for k, labels in labels_by_k.items():
        tops[k], shares = _tops(labels, height), np.bincount(labels) / n
        height = (tops[k] + shares / 2)[labels] + 0.01 * height
        paint = [colour(index) for index in colours[k]]
        ax.bar(
            place[k],
            shares,
            2 * _HALF_BAR,
            tops[k],
            color=paint,
            edgecolor=paint,
            linewidth=0.5,
            zorder=2,
        )
    along = np.linspace(0, 1, 12)
    bands, band_paints = [], []
    for left, right in pairwise(labels_by_k):
        pairs, counts = np.unique(
            np.c_[labels_by_k[left], labels_by_k[right]], axis=0, return_counts=True
        )
        leaving, arriving = tops[left].copy(), tops[right].copy()
        x = place[left] + _HALF_BAR + along * (1 - 2 * _HALF_BAR)
        for flow in np.lexsort((tops[right][pairs[:, 1]], tops[left][pairs[:, 0]])):
            (a, b), share = pairs[flow], counts[flow] / n
            y = leaving[a] + (arriving[b] - leaving[a]) * along**2 * (3 - 2 * along)
            bands.append(np.r_[np.c_[x, y], np.c_[x, y + share][::-1]])
            band_paints.append(colour(colours[left][a]))
            leaving[a] += share
            arriving[b] += share
    ax.add_collection(PolyCollection(bands, facecolors=band_paints, alpha=0.3, linewidths=0))
    ax.set_xticks([*place.values()], map(str, place))
    ax.set(yticks=[], xlabel="Number of clusters, k", ylabel="Samples")
    for k, tick in zip(labels_by_k, ax.get_xticklabels(), strict=True):
        tick.set_fontweight("bold" if k in featured else "normal")
    ax.use_sticky_edges = False
    ax.margins(0.02)
    ax.invert_yaxis()
    ax.spines["left"].set_visible(False)
    return figure


# --- The silhouette plot.


_STEPS = 300  # a cluster's profile needs no more


def draw_widths(ax: Axes, title: str, labels: Ints, widths: Floats, colours: Ints) -> None:
    n, top, ticks = len(labels), 0.0, {}
    for cluster in np.unique(labels):
        falling = np.sort(widths[labels == cluster])[::-1]
        shown = falling[
            np.linspace(0, len(falling) - 1, min(len(falling), _STEPS)).round().astype(int)
        ]
        # Small clusters get room for their label.
        margin = max(0.05 * n - len(falling), 0.015 * n) / 2
        edges = top + margin + np.linspace(0, len(falling), len(shown) + 1)
        ax.stairs(shown, edges, orientation="horizontal", fill=True, color=colour(colours[cluster]))
        ticks[edges.mean()] = f"{cluster} (n = {len(falling):,})"
        top = edges[-1] + margin
    ax.axvline(widths.mean(), color="#222222", linestyle="--", linewidth=0.9)
    ax.axvline(0, color="#888888", linewidth=0.6)
    ax.set_yticks([*ticks], [*ticks.values()], fontsize=8)
    ax.set(ylim=(top, 0), xlabel="Silhouette width", ylabel="Cluster")
    ax.set_title(f"{title}: ASW {widths.mean():.3f} (dashed)")
    ax.spines["left"].set_visible(False)
    ax.tick_params(left=False)


# --- The figure of `osil cluster --plot`.


def overview(
    method: str,
    asw: Curve,
    k: int,
    labels: Ints,
    widths: Floats,
    scored: Ints,
    plane: Embedding,
    out: Path,
) -> None:
    figure, axes = canvas(11, 4.1, columns=3)
    colours = np.arange(k)
    draw_curve(axes[0], method, asw)
    axes[0].set_title("Rings mark local maxima")
    draw_points(axes[1], plane, Panel(f"{method}, k = {k}", labels, colours))
    draw_widths(axes[2], f"k = {k}", labels[scored], widths, colours)
    save(figure, out)


# --- Draw every figure that applies to a study's comparison.


_MOST_COLOURED = 5  # curves; if there are more, those of the lesser methods are grey


def figures(results: Results) -> Iterator[tuple[str, Figure]]:
    data, lead = results.data, results.lead
    panels = [
        Panel(f"{method}, k = {k}", results.labels(method)[k], results.colours(method, k))
        for method, k in results.panels
    ]
    if results.classes:
        panels.insert(0, labels_panel("Labels", results))
    across, up = data.info.axes
    yield "embedding", side_by_side(Embedding(data.array("obsm/embedding"), (across, up)), panels)
    if "lon" in data.obs:
        yield "map", side_by_side(map_plane(data), panels, data.array("uns/outline"))

    yield "asw_by_k", _asw_by_k(results)
    tested = results.trust.get("n_samples", data.n)
    subsample = tested if tested < data.n else None
    yield "null", over_null(lead, results.scores[lead].asw, results.table("null"), subsample)
    yield "silhouette", _silhouettes(results)
    colours = results.colours(*results.optimum)
    yield "splits", splits(results.labels(lead), results.featured_ks, colours)
    shares = data.array("uns/variance_shares")
    if shares is not None:
        yield "scree", scree(shares, data.info.width)


def labels_panel(title: str, results: Results) -> Panel:
    return Panel(title, results.truth, np.arange(len(results.classes)), results.classes)


def map_plane(data: Prepared) -> Embedding:
    return Embedding(data.obs[["lon", "lat"]].to_numpy(), ("Longitude", "Latitude"))


def _asw_by_k(results: Results) -> Figure:
    asw = {method: scores.asw for method, scores in results.scores.items()}
    if len(asw) <= _MOST_COLOURED:
        return asw_against_k(asw, [*asw])
    wanted = [results.lead, results.answer.method, "osil", "pamsil", "pam", "average"]
    wanted += [method for method, _ in results.panels]
    return asw_against_k(asw, [method for method in dict.fromkeys(wanted) if method in asw])


def _silhouettes(results: Results) -> Figure:
    table = results.table("silhouette")
    shown = sorted(results.featured, key=lambda choice: choice.method != results.answer.method)
    least_height = 2.2 if len(shown) > 1 else 3.6
    heights = [max(least_height, 0.8 + 0.17 * k) for _, k in shown]
    figure, axes = canvas(5, sum(heights), rows=len(shown), height_ratios=heights)
    for ax, (method, k) in zip(axes, shown, strict=True):
        rows = table[(table["method"] == method) & (table["k"] == k)]
        labels, widths = rows["cluster"].to_numpy(), rows["silhouette"].to_numpy()
        draw_widths(ax, f"{method}, k = {k}", labels, widths, results.colours(method, k))
    return figure
