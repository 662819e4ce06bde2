"""Draw every figure that applies to a study."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from osil._distances.embedding import Embedding
from osil._figures import curves
from osil._figures.colours import matched
from osil._figures.scatter import Panel, side_by_side
from osil._figures.splits import splits
from osil._figures.style import canvas, publish
from osil._figures.widths import draw_widths
from osil._study.results import Results
from osil._tables import read_tsv
from osil._types import Ints


def render(study: dict[str, Any]) -> None:
    results = Results(study)
    for name, figure in _figures(results):
        publish(figure, name, results.reports / "figures", results.folder / "figures")


def colours(results: Results, method: str, k: int) -> Ints:
    """All of a study's figures match their colours to the labels, or else to the lead result."""
    featured = results.labels(results.lead)[results.featured_ks[-1]]
    return matched(results.truth if results.classes else featured, results.labels(method)[k])


def planes(results: Results) -> dict[str, Embedding]:
    data = results.data
    found = {"embedding": Embedding(data.array("obsm/embedding"), tuple(data.info["axes"]))}
    if "lon" in data.obs:
        found["map"] = Embedding(data.obs[["lon", "lat"]].to_numpy(), ("Longitude", "Latitude"))
    return found


def _figures(results: Results) -> Iterator[tuple[str, Figure]]:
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
    wanted = (lead, "osil", "pamsil", "pam", "average", *(method for method, _ in results.panels))
    featured = [method for method in dict.fromkeys(wanted) if method in asw]
    yield "asw_by_k", curves.asw_against_k(asw, featured if len(asw) > 5 else [*asw])

    tested = results.trust.get("n_samples", data.n)
    null = read_tsv(results.reports / "null.tsv")
    yield "null", curves.over_null(lead, asw[lead], null, tested if tested < data.n else None)

    yield "silhouette", _silhouettes(results)
    ks = results.featured_ks
    yield "splits", splits(results.labels(lead), ks, colours(results, lead, ks[-1]))
    if (shares := data.array("uns/variance_shares")) is not None:
        yield "scree", curves.scree(shares, data.info["width"])


def _silhouettes(results: Results) -> Figure:
    table, ks = read_tsv(results.reports / "silhouette.tsv"), results.featured_ks
    figure, axes = canvas(5, 3.6 if len(ks) == 1 else 5, rows=len(ks))
    for ax, k in zip(axes, ks, strict=True):
        labels, widths = (
            table[name][table["k"] == k].to_numpy() for name in ("cluster", "silhouette")
        )
        draw_widths(
            ax, f"{results.lead}, k = {k}", labels, widths, colours(results, results.lead, k)
        )
    return figure
