"""What the page says of each group of the tree."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from osil._answer.doubts import technical_codes
from osil._answer.markers import Markers, markers
from osil._answer.profile import Profile, Summary
from osil._answer.stored import Answer
from osil._base.partitions import overlaps
from osil._base.types import Flags, Floats

_MOST_CATEGORIES = 100  # a column with more names samples, and does not sort them
_MARKERS_EACH = 5
_MAKE_UP_COLUMNS, _MAKE_UP_SHARES = 6, 4


def number(value: float) -> str:
    if math.isnan(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


class Groups:
    def __init__(self, answer: Answer) -> None:
        self.answer, self.data = answer, answer.data
        # Any cut through a cloud has markers, so they would be no findings.
        self.has_markers = bool(self.data.feature_names) and answer.structure != "cloud"

    @cached_property
    def profile(self) -> Profile:
        return Profile.of(self.data, self.answer.leaf_of)

    @cached_property
    def overall(self) -> Summary:
        return self.profile.summary(self.answer.everything)

    @cached_property
    def is_mark(self) -> Flags:
        """Features that are 0 or 1: a category, or presence."""
        count, mean, variance, share = self.overall
        squares = np.nan_to_num(variance) * (count - 1) / np.maximum(count, 1) + mean**2
        return np.isclose(mean, share) & np.isclose(squares, share)

    def value(self, summary: Summary, column: int) -> str:
        """In the feature's own units; for a gene or a category, the samples that have it."""
        as_share = self._is_counted if self.data.has_genes else self.is_mark[column]
        if as_share and summary.size[column]:
            return f"{summary.share[column]:.0%}"
        return number(summary.mean[column])

    @cached_property
    def _is_counted(self) -> bool:
        """Scaled or bulk expression is hardly ever zero."""
        return bool(self.overall.share.mean() < 0.9)

    def _markers(self, inside: Flags, among: Flags) -> Markers:
        return markers(self.profile, inside, among & ~inside, self.data)

    @cached_property
    def cluster_markers(self) -> list[Markers]:
        """Against all the other samples."""
        held, every = self.answer.held, self.answer.everything
        rows = self.answer.clusters.index if self.has_markers else []
        return [self._markers(held[row], every) for row in rows]

    @cached_property
    def _categories(self) -> dict[str, tuple[pd.Index, Floats]]:
        """Each column's categories, and leaves × categories counts; labels and batches first."""
        table, found = self.data.annotations, {}
        labels = self.data.info.labels_column, "label"
        first = [
            str(x) for x in dict.fromkeys([*labels, *technical_codes(self.data)]) if x in table
        ]
        for name in [*first, *(x for x in table if x not in first)]:
            if name in first or table[name].dtype.kind not in "iuf":
                codes, levels = pd.factorize(table[name].astype(object).fillna("(none)"))
                if 1 < len(levels) <= min(_MOST_CATEGORIES, self.data.n / 2):
                    found[name] = levels, overlaps(self.answer.leaf_of, codes)
        return dict([*found.items()][:_MAKE_UP_COLUMNS])

    def _make_up(self, leaves: Flags) -> list[tuple[str, str]]:
        found = []
        for name, (levels, counts) in self._categories.items():
            shares = (own := counts[leaves].sum(axis=0)) / own.sum()
            top = [i for i in np.argsort(-shares, kind="stable") if shares[i] >= 0.01]
            texts = [f"{levels[i]} ({shares[i]:.0%})" for i in top[:_MAKE_UP_SHARES]]
            found.append((name, ", ".join(texts + ["…"] * (len(top) > _MAKE_UP_SHARES))))
        return found

    @cached_property
    def described(self) -> list[dict[str, Any]]:
        """The tree's rows, each with what sets it apart from its siblings."""
        answer, samples = self.answer, self.data.obs["sample"]
        held = dict(zip(answer.tree["group"], answer.held, strict=True))
        held[""] = answer.everything
        rows = answer.tree.to_dict("records")
        for row, central in zip(rows, answer.central, strict=True):
            own, row["apart"] = held[row["group"]], []
            row["central"], row["make_up"] = samples.iloc[central].tolist(), self._make_up(own)
            if self.has_markers and not self.data.info.over_time:
                columns, _, inside, outside = self._markers(own, held[row["parent"]])
                row["apart"] = [
                    (j, self.value(inside, j), self.value(outside, j)) for j in columns.tolist()
                ]
        return rows

    def leading_columns(self, most: int) -> list[int]:
        """The clusters' best markers in their order, as many of each as there is room for."""
        for each in range(_MARKERS_EACH, 0, -1):
            best = (j for own in self.cluster_markers for j in own.columns[:each].tolist())
            if len(columns := [*dict.fromkeys(best)]) <= most:
                break
        return columns[:most]
