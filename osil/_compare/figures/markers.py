"""The features that set each cluster apart, as a heat map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from osil._base.types import Floats
from osil._page.style import canvas


def heat_map(title: str, names: Sequence[str], means: Floats) -> Figure:
    """`means` is features × clusters, in standard deviations from each feature's mean."""
    rows, k = means.shape
    figure, (ax,) = canvas(max(5, 2.4 + 0.2 * k), max(2.4, 1.1 + 0.16 * rows))
    reach = float(np.clip(np.nanmax(np.abs(means)), 1, 2.5))
    mesh = ax.pcolormesh(means, cmap="RdBu_r", vmin=-reach, vmax=reach, edgecolors="white", lw=0.5)
    ax.set_xticks(np.arange(k) + 0.5, map(str, range(k)), fontsize=8)
    short = [name if len(name) < 30 else f"{name[:28]}…" for name in names]
    ax.set_yticks(np.arange(rows) + 0.5, short, fontsize=8)
    ax.set(title=title, xlabel="Cluster", ylim=(rows, 0))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    figure.colorbar(mesh, label="Cluster mean, in SDs", aspect=max(12, rows), extend="both")
    return figure
