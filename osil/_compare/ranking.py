"""Which methods recover known classes best over many sets, and how sure that is.

The tests are those that Demšar (2006) and Benavoli, Corani and Mangili (2016) advise. The sets that
are versions of one study are averaged first, as they are no independent evidence.
"""

import math
import warnings
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from osil._core.types import Floats
from osil._report.html import counted, joined

LEVEL = 0.05
RESAMPLES = 9999
_DECIMALS = 6  # as the tables print them, so that anyone finds the same ties


class Ranking:
    def __init__(self, scores: pd.DataFrame) -> None:
        """From a row for each set and method, with `study`, `version_of`, `method` and `ari`."""
        self.scores = scores
        self.methods: list[str] = [*dict.fromkeys(scores["method"])]
        by_set = scores.pivot(index=["version_of", "study"], columns="method", values="ari")
        self.ari = by_set[self.methods].astype(float).round(_DECIMALS)
        self.studies: int = scores["version_of"].nunique()

    @cached_property
    def shared(self) -> pd.DataFrame:
        """The sets that all ranked methods ran. To keep over half, some methods may get no rank."""
        kept: list[str] = []
        for method in self.ari.count().sort_values(ascending=False, kind="stable").index:
            if 2 * len(self.ari[[*kept, method]].dropna()) > len(self.ari):
                kept.append(method)
        return self.ari[kept].dropna()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The best mean rank comes first."""
        ari, shared = by_study(self.ari), by_study(self.shared)
        ends = {method: interval(ari[method].dropna()) for method in ari}
        columns = {
            "studies": ari.count(),
            "mean_rank": shared.rank(axis=1, ascending=False).mean(),
            "best_ari": ari.eq(ari.max(axis=1), axis=0).sum(),
            "mean_ari": ari.mean(),
            "low": {method: low for method, (low, _) in ends.items()},
            "high": {method: high for method, (_, high) in ends.items()},
            "mean_ari_shared": shared.mean(),
        }
        table = pd.DataFrame(columns, pd.Index(self.methods, object, name="method"))
        return table.sort_values("mean_rank", kind="stable").reset_index()

    @cached_property
    def friedman(self) -> float:
        """The p-value for "no ranked method differs". NaN with fewer than three."""
        shared = by_study(self.shared)
        if shared.shape[1] < 3:
            return math.nan
        with warnings.catch_warnings(action="ignore"):  # if all methods tie
            return float(np.nan_to_num(stats.friedmanchisquare(*shared.T.to_numpy())[1], nan=1))

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Each on the sets that both ran. `gain` is the first's mean ARI less the second's."""
        rows = []
        for first, second in combinations(self.summary["method"], 2):
            gains = by_study((self.ari[first] - self.ari[second]).dropna())
            if len(gains):
                p = stats.wilcoxon(gains).pvalue if gains.any() and len(gains) > 1 else 1.0
                rows.append((first, second, len(gains), gains.mean(), p))
        table = pd.DataFrame(rows, columns=["first", "second", "studies", "gain", "p_uncorrected"])
        table["p_value"] = holm(table["p_uncorrected"].to_numpy(float))
        table["p_friedman"] = self.friedman
        return table.assign(differ=(table["p_value"] <= LEVEL) & (not self.friedman > LEVEL))

    def against(self, method: str) -> pd.DataFrame:
        """Its pairs, by the other method, and with its own gain."""
        first = self.pairs[self.pairs["first"] == method].set_index("second")
        second = self.pairs[self.pairs["second"] == method].set_index("first")
        return pd.concat([first, second.assign(gain=-second["gain"])])

    @property
    def needed(self) -> int:
        """The fewest studies in which a method that always wins would pass the corrected test."""
        return math.ceil(1 + math.log2(max(math.comb(len(self.methods), 2), 1) / LEVEL))

    @property
    def is_too_small(self) -> bool:
        return self.studies < self.needed

    @cached_property
    def verdict(self) -> str:
        if self.summary["mean_rank"].count() < 2:
            return "Too few methods ran on the same sets with known labels to rank them."
        best, ranked = self.summary.iloc[0], self.summary["mean_rank"].count()
        tied = self.summary["method"][np.isclose(self.summary["mean_rank"], best["mean_rank"])]
        lead = f"{joined(tied)} {'has' if len(tied) == 1 else 'share'} the best mean rank"
        lead += f" ({best['mean_rank']:.1f} of {ranked})"
        if self.is_too_small:
            count = "One study is" if self.studies == 1 else f"{self.studies} studies are"
            return (
                f"{count} too few to tell {len(self.methods)} methods apart, which takes at least "
                f"{self.needed}. So it may be chance that {lead}."
            )
        if self.friedman > LEVEL:
            return (
                f"No method is clearly best; {lead}, but Friedman's test finds no difference "
                f"({p_text(self.friedman)})."
            )
        others = self.against(best["method"])
        close = others.index[~others["differ"] | (others["gain"] < 0)]
        if len(close):
            named = joined(close, "or") if len(close) <= 6 else f"{len(close)} of the others"
            subject = "it" if len(tied) == 1 else best["method"]
            return f"No method is clearly best; {lead}, but {subject} does not beat {named}."
        weakest = p_text(others["p_value"].max())
        return f"{lead}, and beats every other method (in the closest case, {weakest})."


def by_study(by_set: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return by_set.groupby(level="version_of").mean().round(_DECIMALS + 3)


def interval(values: pd.Series) -> tuple[float, float]:
    """Of their mean, by the percentile bootstrap."""
    if len(values) < 2:
        return math.nan, math.nan
    options = {"n_resamples": RESAMPLES, "method": "percentile", "rng": 0}
    low, high = stats.bootstrap([np.sort(values)], np.mean, **options).confidence_interval
    return float(low), float(high)


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values, kind="stable")
    rising = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(rising, 1)[np.argsort(order)]


def studies(count: float) -> str:
    return counted(count, "study", "studies")


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
