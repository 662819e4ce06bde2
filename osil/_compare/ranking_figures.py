"""The figures of rankings, with a panel for each."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

from matplotlib.figure import Figure

from osil._compare.ranking import Ranking, by_study, studies
from osil._report.formatting import colour
from osil._report.style import canvas

_GREY = "#888888"


def intervals(rankings: Mapping[str, Ranking], label: str = "Mean ARI") -> Figure:
    """The methods are in the order of the first ranking."""
    methods = [*next(iter(rankings.values())).summary["method"]]
    columns = min(len(rankings), 5)
    figure, axes = _panels(len(rankings), columns, 1.9 if columns > 1 else 4.5, 0.2 * len(methods))
    for place, (ax, (name, ranking)) in enumerate(zip(axes, rankings.items(), strict=False)):
        for row in ranking.summary.itertuples():
            y, has_all = methods.index(row.method), ranking.ari[row.method].notna().all()
            ax.plot([row.low, row.high], [y, y], color=colour(0), lw=1.2)
            ax.plot(row.mean_ari, y, "o", ms=4.5, color=colour(0), mfc=None if has_all else "white")
        ax.set_yticks(range(len(methods)), methods)
        ax.tick_params(axis="y", labelleft=place % columns == 0, length=0)
        lowest = min([0, *ranking.summary["low"].dropna(), *ranking.summary["mean_ari"]])
        ax.set(xlim=(lowest - 0.03, 1.03), ylim=(max(len(methods), 1) - 0.4, -0.6))
        ax.set(xlabel=label, title=f"{name}\n{studies(ranking.studies)}")
        ax.grid(color="#EEEEEE")
    return figure


def critical_differences(rankings: Mapping[str, Ranking]) -> Figure:
    """After Demšar (2006), with the bars from the tests of pairs."""
    most = max(len(ranking.methods) for ranking in rankings.values())
    figure, axes = _panels(len(rankings), min(len(rankings), 2), 4.6, 0.14 * most)
    for ax, (name, ranking) in zip(axes, rankings.items(), strict=False):
        ranks = ranking.summary.set_index("method")["mean_rank"].dropna()
        count, bars = len(ranks), alike(ranking, [*ranks.index])
        first, last = (math.floor(ranks.min()), math.ceil(ranks.max())) if count else (1, 1)
        for depth, bar in enumerate(bars, 1):
            ends = [ranks[bar[0]] - 0.04, ranks[bar[-1]] + 0.04]
            ax.plot(ends, [depth / 2] * 2, color="#222222", lw=2.2, solid_capstyle="butt", zorder=3)
        for place, (method, rank) in enumerate(ranks.items()):
            is_left = place < count / 2
            y = len(bars) / 2 + 1 + (place if is_left else count - 1 - place)
            edge, side = (first - 0.2, "right") if is_left else (last + 0.2, "left")
            ax.plot([rank, rank, edge], [0, y, y], color=_GREY, lw=0.7, clip_on=False)
            ax.text(edge, y, f" {method} ({rank:.1f}) ", ha=side, va="center", fontsize=8)
        ax.set(xlim=(first - 0.2, last + 0.2), ylim=(len(bars) / 2 + count / 2 + 1.5, 0), yticks=[])
        ax.set_xticks(range(first, last + 1, 1 + (last - first) // 12))
        ax.xaxis.tick_top()
        ax.spines[["left", "bottom"]].set_visible(False)
        ax.spines["top"].set_visible(True)
        caveat = ", too few to test" if ranking.is_too_small else ""
        ax.set_title(f"{name}: mean rank in {studies(len(by_study(ranking.shared)))}{caveat}")
    return figure


def alike(ranking: Ranking, ordered: list[str]) -> list[list[str]]:
    """The longest runs of methods of which no two differ."""
    pairs = ranking.pairs[ranking.pairs["differ"]]
    differing = {*map(frozenset, zip(pairs["first"], pairs["second"], strict=True))}
    runs: list[list[str]] = []
    for start in range(len(ordered)):
        run = ordered[start:]
        while differing.intersection(map(frozenset, combinations(run, 2))):
            run.pop()
        if len(run) > 1 and not (runs and run[-1] == runs[-1][-1]):
            runs.append(run)
    return runs


def _panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, Any]:
    rows = math.ceil(count / columns)
    figure, axes = canvas(0.8 + columns * width, rows * (height + 1.1), rows, columns)
    for ax in axes[count:]:
        ax.set_axis_off()
    return figure, axes
