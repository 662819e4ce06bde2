"""The silhouette plot."""

import numpy as np
from matplotlib.axes import Axes

from osil._base.types import Floats, Ints
from osil._page.colours import colour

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
