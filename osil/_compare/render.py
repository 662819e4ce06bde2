"""Draw every figure that applies to a study."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from osil._base.types import Ints
from osil._compare.figures import curves
from osil._compare.figures.scatter import Panel, side_by_side
from osil._compare.figures.splits import splits
from osil._compare.figures.widths import draw_widths
from osil._compare.results import Results
from osil._page.colours import matched
from osil._page.style import canvas
from osil._prepare.embedding import Embedding


def colours(results: Results, method: str, k: int) -> Ints:
    """All of a study's figures match their colours to the labels, or else to the answer."""
    featured = results.labels(results.answer.method)[results.answer.k]
    return matched(results.truth if results.classes else featured, results.labels(method)[k])


def planes(results: Results) -> dict[str, Embedding]:
    data = results.data
    across, up = data.info.axes
    found = {"embedding": Embedding(data.array("obsm/embedding"), (across, up))}
    if "lon" in data.obs:
        found["map"] = Embedding(data.obs[["lon", "lat"]].to_numpy(), ("Longitude", "Latitude"))
    return found


def figures(results: Results) -> Iterator[tuple[str, Figure]]:
    data, lead = results.data, results.lead
    panels = [
        Panel(f"{method}, k = {k}", results.labels(method)[k], colours(results, method, k))
        for method, k in results.panels
    ]
    if results.classes:
        every = np.arange(len(results.classes))
        panels.insert(0, Panel("Labels", results.truth, every, results.classes))
    for name, plane in planes(results).items():
        yield name, side_by_side(plane, panels, data.array("uns/outline"))

    asw = {method: scores.asw for method, scores in results.scores.items()}
    wanted = (
        lead,
        results.answer.method,
        "osil",
        "pamsil",
        "pam",
        "average",
        *(method for method, _ in results.panels),
    )
    featured = [method for method in dict.fromkeys(wanted) if method in asw]
    yield "asw_by_k", curves.asw_against_k(asw, featured if len(asw) > 5 else [*asw])

    tested = results.trust.get("n_samples", data.n)
    null = results.table("null")
    yield "null", curves.over_null(lead, asw[lead], null, tested if tested < data.n else None)

    yield "silhouette", _silhouettes(results)
    ks = results.featured_ks
    yield "splits", splits(results.labels(lead), ks, colours(results, lead, ks[-1]))
    if (shares := data.array("uns/variance_shares")) is not None:
        yield "scree", curves.scree(shares, data.info.width)


def _silhouettes(results: Results) -> Figure:
    table, shown = results.table("silhouette"), results.featured
    shown = sorted(shown, key=lambda choice: choice.method != results.answer.method)
    heights = [max(2.2 if shown[1:] else 3.6, 0.8 + 0.17 * k) for _, k in shown]
    figure, axes = canvas(5, sum(heights), rows=len(shown), height_ratios=heights)
    for ax, (method, k) in zip(axes, shown, strict=True):
        own = table[(table["method"] == method) & (table["k"] == k)]
        labels, widths = own["cluster"].to_numpy(), own["silhouette"].to_numpy()
        draw_widths(ax, f"{method}, k = {k}", labels, widths, colours(results, method, k))
    return figure
