"""Each method's result under each combination of choices."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from osil._page.style import canvas

_PANELS = {  # the title, the colours, and how a cell is written
    "ari": ("ARI with the known labels", "Blues", "{:.2f}"),
    "agreement": ("Agreement with the study's own result (ARI)", "Greens", "{:.2f}"),
    "k": ("Number of clusters, k", "Greys", "{:.0f}"),
}
_MOST_WRITTEN = 40  # rows; more are only coloured


def grids(table: pd.DataFrame, keys: list[str]) -> Figure:
    """`table` has the same methods, in the same order, for each combination."""
    methods = table["method"].unique().tolist()
    names = [", ".join(row) for row in table[keys].to_numpy()[:: len(methods)]]
    panels = [name for name in _PANELS if name != "ari" or table["ari"].notna().any()]
    rows, longest = min(len(names), 3 * _MOST_WRITTEN), min(max(map(len, names)), 40)
    written = len(names) <= _MOST_WRITTEN
    width = max(1.5 + 0.07 * longest + 0.4 * len(methods), 4.8)
    height = 0.3 + len(panels) * (1.1 + rows * (0.2 if written else 0.11))
    figure, axes = canvas(width, height, rows=len(panels))
    for ax, name in zip(axes, panels, strict=True):
        title, colours, form = _PANELS[name]
        values = table[name].to_numpy(float, na_value=np.nan).reshape(len(names), -1)
        top = np.nanmax(values, initial=2) if name == "k" else 1
        # The scale stops short of its darkest colours, so that black text stays readable.
        mesh = ax.pcolormesh(values, cmap=colours, vmin=0, vmax=1.7 * top, edgecolors="w", lw=0.5)
        if written:
            for (y, x), value in np.ndenumerate(values):
                text = "–" if np.isnan(value) else form.format(round(value, 2) + 0)
                ax.text(x + 0.5, y + 0.5, text, ha="center", va="center_baseline", fontsize=7)
        else:
            figure.colorbar(mesh, boundaries=np.linspace(0, top, 11), aspect=40)
        ax.set_xticks(np.arange(len(methods)) + 0.5, methods, rotation=40, ha="right", fontsize=8)
        short = [name if len(name) <= 40 else f"{name[:39]}…" for name in names]
        ax.set_yticks(np.arange(len(names)) + 0.5, short, fontsize=8 if written else 6)
        ax.set(title=title, ylim=(len(names), 0), frame_on=False)
        ax.tick_params(length=0)
    figure.suptitle(textwrap.fill(f"Rows: {', '.join(keys)}", int(14 * width)), fontsize=9)
    return figure
