"""The ASW against k, and the scree plot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from osil._base.partitions import local_maxima
from osil._base.types import Floats
from osil._page.colours import colour, marker
from osil._page.style import canvas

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
