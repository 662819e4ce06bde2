"""The figure of `osil cluster --plot`."""

from pathlib import Path

import numpy as np

from osil._base.types import Floats, Ints
from osil._compare.figures.curves import Curve, draw_curve
from osil._compare.figures.scatter import Panel, draw_points
from osil._compare.figures.widths import draw_widths
from osil._page.style import canvas, save
from osil._prepare.embedding import Embedding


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
