"""The results of a study's `vary`, beside its own."""

import json
import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure

from osil._compare.variant import sample_keys
from osil._core.partitions import adjusted_rand_index
from osil._core.tables import read_tsv, write_tsv
from osil._prepare.prepared import Prepared
from osil._report.style import canvas, save
from osil._study.files import Files, read_record

# --- Each method's result under each combination of choices.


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


# --- Set the results of a study's `vary` beside its own.


_RESULTS = ["method", "k", "asw", "ari", "agreement", "note"]


def write_sensitivity(files: Files, combinations: list[tuple[str, dict[str, Any]]]) -> None:
    baseline = _studys_labels(files)
    baseline.index = sample_keys(Prepared(files.input("prepared.h5ad")))
    rows = []
    for name, values in combinations:
        variant = json.loads(files.input(f"{name}.json").read_text())
        choices = {key: _text(value) for key, value in values.items()}
        for method, outcome in variant["methods"].items():
            row = choices | {"method": method} | outcome
            if "labels" in outcome and method in baseline:
                varied = pd.Series(outcome["labels"], variant["samples"])
                row["agreement"] = _agreement(baseline[method], varied)
            rows.append(row)
    keys = [*combinations[0][1]]
    table = pd.DataFrame(rows, columns=[*keys, *_RESULTS]).astype({"k": "Int64"})
    write_tsv(table, files.output("sensitivity.tsv"))
    save(grids(table, keys), files.output("sensitivity.png"), files.output("sensitivity.pdf"))


def _studys_labels(files: Files) -> pd.DataFrame:
    """A column for each method. A study that is not compared has only that of its answer."""
    if files.has_input("labels.tsv"):
        return read_tsv(files.input("labels.tsv"))
    with np.load(files.input("answer.npz")) as stored:
        return pd.DataFrame({read_record(files.input("answer.json"))["method"]: stored["labels"]})


def _text(value: Any) -> str:
    """As one would write it in the study file."""
    flow = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=math.inf)
    return value if isinstance(value, str) else flow.strip()[1:-1]


def _agreement(baseline: pd.Series, varied: pd.Series) -> float:
    """On the samples that both kept."""
    baseline, varied = baseline.align(varied, join="inner")
    return (
        adjusted_rand_index(baseline.to_numpy(), varied.to_numpy()) if len(baseline) > 1 else np.nan
    )
