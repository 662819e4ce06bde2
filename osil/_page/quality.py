"""The figure of quality control."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from osil._page.style import canvas

_MOST_SAMPLES = 30  # strips in the figure
_PANELS = {"counts": "Counts in a barcode", "mito_percent": "Mitochondrial reads (%)"}
_LIMITS = {"counts": "counts_limit", "mito_percent": "mito_limit"}


def quality_plot(barcodes: pd.DataFrame) -> Figure:
    """A strip of barcodes for each sample, with its limits."""
    names = barcodes["source"].cat.categories[:_MOST_SAMPLES]
    shown = barcodes[barcodes["source"].isin(names)]
    rows, gone = shown["source"].cat.codes.to_numpy(), shown["reason"].notna().to_numpy()
    y = rows + np.random.default_rng(0).uniform(-0.35, 0.35, len(rows))
    panels = [key for key in _PANELS if shown[key].notna().any()]
    figure, axes = canvas(2 + 3 * len(panels), 1.6 + 0.3 * len(names), 1, len(panels), sharey=True)
    style = {"ms": float(np.clip(100 / np.sqrt(len(rows)), 1.5, 4)), "mew": 0, "rasterized": True}
    for ax, key in zip(axes, panels, strict=True):
        for chosen, colour, name in ((~gone, "#0072B2", "kept"), (gone, "#D55E00", "dropped")):
            ax.plot(
                shown[key][chosen], y[chosen], "o", color=colour, alpha=0.6, label=name, **style
            )
        limits = shown[_LIMITS[key]].groupby(rows).first().dropna()
        if len(limits):
            ends = limits.index - 0.48, limits.index + 0.48
            ax.vlines(limits, *ends, "#222222", lw=1, label="limit")
        ax.set(xlabel=_PANELS[key])
    if "counts" in panels:
        axes[0].set(xscale="log")
        axes[0].xaxis.set(major_formatter="{x:,.0f}", minor_formatter=NullFormatter())
    axes[0].set(ylim=(len(names) - 0.4, -0.6))
    axes[0].set_yticks(range(len(names)), [name[:30] for name in names], fontsize=8)
    keys = max((ax.get_legend_handles_labels() for ax in axes), key=lambda pair: len(pair[1]))
    figure.legend(*keys, loc="outside upper center", ncols=3, markerscale=5 / style["ms"])
    return figure
