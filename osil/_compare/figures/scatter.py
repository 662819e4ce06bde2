"""Clusters in a plane or on a map."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import setp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osil._base.types import Floats, Ints
from osil._page.colours import colour, marker
from osil._page.geography import map_aspect, outline_parts
from osil._page.style import canvas
from osil._prepare.embedding import Embedding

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
