"""How clusters split and merge as k grows."""

from itertools import pairwise

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from osil._base.types import Floats, Ints, LabelsByK
from osil._page.colours import colour, matched
from osil._page.style import canvas

_HALF_BAR = 0.14  # of the step from one k to the next
_GAP = 0.018  # between clusters, as a share of the samples


def _tops(labels: Ints, height: Floats) -> Floats:
    """Stack the clusters in the order of their members' earlier heights, to limit crossings."""
    shares = np.bincount(labels) / len(labels)
    order = np.argsort(np.bincount(labels, height) / shares, kind="stable")
    tops = np.empty(len(shares))
    tops[order] = np.cumsum(shares[order] + _GAP) - shares[order] - _GAP * (len(shares) + 1) / 2
    return tops


def _inherited(labels_by_k: LabelsByK, start: int, start_colours: Ints) -> LabelsByK:
    """Colours that spread from one k to its neighbours, so that a band keeps its colour."""
    colours = {start: start_colours}
    for k in sorted(labels_by_k, key=lambda k: abs(k - start))[1:]:
        near = min(colours, key=lambda done: abs(done - k))
        colours[k] = matched(colours[near][labels_by_k[near]], labels_by_k[k])
    return colours


def splits(labels_by_k: LabelsByK, featured: list[int], last_colours: Ints) -> Figure:
    """`last_colours` are those of the last featured k."""
    colours = _inherited(labels_by_k, featured[-1], last_colours)
    figure, (ax,) = canvas(5, 3.6)
    n = len(next(iter(labels_by_k.values())))
    tops, height, place = {}, np.zeros(n), {k: i for i, k in enumerate(labels_by_k)}
    for k, labels in labels_by_k.items():
        tops[k], shares = _tops(labels, height), np.bincount(labels) / n
        height = (tops[k] + shares / 2)[labels] + 0.01 * height
        paint = [colour(index) for index in colours[k]]
        ax.bar(
            place[k],
            shares,
            2 * _HALF_BAR,
            tops[k],
            color=paint,
            edgecolor=paint,
            linewidth=0.5,
            zorder=2,
        )
    along = np.linspace(0, 1, 12)
    bands, band_paints = [], []
    for left, right in pairwise(labels_by_k):
        pairs, counts = np.unique(
            np.c_[labels_by_k[left], labels_by_k[right]], axis=0, return_counts=True
        )
        leaving, arriving = tops[left].copy(), tops[right].copy()
        x = place[left] + _HALF_BAR + along * (1 - 2 * _HALF_BAR)
        for flow in np.lexsort((tops[right][pairs[:, 1]], tops[left][pairs[:, 0]])):
            (a, b), share = pairs[flow], counts[flow] / n
            y = leaving[a] + (arriving[b] - leaving[a]) * along**2 * (3 - 2 * along)
            bands.append(np.r_[np.c_[x, y], np.c_[x, y + share][::-1]])
            band_paints.append(colour(colours[left][a]))
            leaving[a] += share
            arriving[b] += share
    ax.add_collection(PolyCollection(bands, facecolors=band_paints, alpha=0.3, linewidths=0))
    ax.set_xticks([*place.values()], map(str, place))
    ax.set(yticks=[], xlabel="Number of clusters, k", ylabel="Samples")
    for k, tick in zip(labels_by_k, ax.get_xticklabels(), strict=True):
        tick.set_fontweight("bold" if k in featured else "normal")
    ax.use_sticky_edges = False
    ax.margins(0.02)
    ax.invert_yaxis()
    ax.spines["left"].set_visible(False)
    return figure
