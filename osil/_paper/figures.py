"""Figures 3 to 6. What did not run leaves a marked gap."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osil._compare.figures.curves import draw_curve, legend_with_maxima
from osil._compare.figures.scatter import Panel, draw_land, draw_points
from osil._compare.render import labels_panel, map_plane
from osil._compare.results import Results
from osil._page.colours import matched
from osil._page.style import canvas
from osil._paper.layout import NOT_RUN
from osil._paper.names import CELL_STUDIES, METHOD_NAMES
from osil._prepare.embedding import Embedding, embed

_MAPS = {
    "PAM, k = 7": ("pam", 7),
    "OSil, k = 7": ("osil", 7),
    "Average linkage, k = 9": ("average", 9),
}


def cell_types(results: dict[str, Results]) -> Figure:
    figure, axes = canvas(7.2, 7.6, 2, 2)
    for ax, letter, (study, name) in zip(axes, "abcd", CELL_STUDIES.items(), strict=True):
        title, cells = f"({letter}) {name}", results.get(study)
        if cells and cells.classes and cells.data.points is not None:
            plane = Embedding(cells.data.points[:, :2], ("PC 1", "PC 2"))
            draw_points(ax, plane, labels_panel(title, cells))
        else:
            _gap(ax, title)
    return figure


def veronica(results: Results | None) -> Figure:
    figure, (left, right) = canvas(7.2, 4.1, columns=2)
    titles = "Species (reconstructed)", "PAM, k = 8"
    if not results or not results.classes:
        _gap(left, titles[0])
        _gap(right, titles[1])
        return figure
    plane = embed(results.data.space())
    draw_points(left, plane, labels_panel(titles[0], results))
    labels = _labels(results, "pam", 8)
    if labels is None:
        _gap(right, titles[1])
    else:
        draw_points(right, plane, Panel(titles[1], labels, matched(results.truth, labels)))
    return figure


def rainfall_asw(results: Results | None) -> Figure:
    figure, (ax,) = canvas(5, 3.6)
    scores = results.scores if results else {}
    if not {"osil", "pam"} & set(scores):
        _gap(ax, "OSil and PAM")
        return figure
    for index, method in enumerate(("osil", "pam")):
        if method in scores:
            draw_curve(ax, METHOD_NAMES[method], scores[method].asw, index)
        else:
            ax.plot([], [], " ", label=f"{METHOD_NAMES[method]}: {NOT_RUN}")
    legend_with_maxima(figure, ax, 3)
    return figure


def rainfall_maps(results: Results | None) -> Figure:
    figure, axes = canvas(10.8, 4.1, columns=3)
    plane = map_plane(results.data) if results and "lon" in results.data.obs else None
    first = None  # the other maps take its colours
    for ax, (title, choice) in zip(axes, _MAPS.items(), strict=True):
        labels = _labels(results, *choice) if results else None
        if not results or not plane or labels is None:
            _gap(ax, title)
            continue
        first = labels if first is None else first
        draw_points(ax, plane, Panel(title, labels, matched(first, labels)))
        draw_land(ax, plane.xy, results.data.array("uns/outline"))
    return figure


def _labels(results: Results, method: str, k: int) -> np.ndarray | None:
    ran = method in results.scores and method in results.clusterings
    return results.labels(method).get(k) if ran else None


def _gap(ax: Axes, title: str) -> None:
    ax.text(0.5, 0.5, NOT_RUN, ha="center", va="center", style="italic", transform=ax.transAxes)
    ax.set(title=title, xticks=[], yticks=[], facecolor="#F2F2F2")
    ax.spines[:].set_visible(False)
