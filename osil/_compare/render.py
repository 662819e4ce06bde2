"""Draw every figure that applies to a study's comparison."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from osil._compare.figures import curves
from osil._compare.figures.scatter import Panel, side_by_side
from osil._compare.figures.splits import splits
from osil._compare.figures.widths import draw_widths
from osil._compare.results import Results
from osil._page.style import canvas
from osil._prepare.embedding import Embedding
from osil._prepare.prepared import Prepared

# Earlier releases also drew the last two, which must not stay beside newer figures.
FIGURE_NAMES = (
    *("embedding", "map", "asw_by_k", "null", "silhouette", "splits", "scree"),
    *("markers", "levels"),
)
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
    yield "null", curves.over_null(lead, results.scores[lead].asw, results.table("null"), subsample)
    yield "silhouette", _silhouettes(results)
    colours = results.colours(*results.optimum)
    yield "splits", splits(results.labels(lead), results.featured_ks, colours)
    shares = data.array("uns/variance_shares")
    if shares is not None:
        yield "scree", curves.scree(shares, data.info.width)


def labels_panel(title: str, results: Results) -> Panel:
    return Panel(title, results.truth, np.arange(len(results.classes)), results.classes)


def map_plane(data: Prepared) -> Embedding:
    return Embedding(data.obs[["lon", "lat"]].to_numpy(), ("Longitude", "Latitude"))


def _asw_by_k(results: Results) -> Figure:
    asw = {method: scores.asw for method, scores in results.scores.items()}
    if len(asw) <= _MOST_COLOURED:
        return curves.asw_against_k(asw, [*asw])
    wanted = [results.lead, results.answer.method, "osil", "pamsil", "pam", "average"]
    wanted += [method for method, _ in results.panels]
    return curves.asw_against_k(asw, [method for method in dict.fromkeys(wanted) if method in asw])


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
