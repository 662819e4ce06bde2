"""The records of all sets, as tables."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from osil._collection.jobs import PREPARING
from osil._compare.ranking import Ranking
from osil._core.errors import without_folders
from osil._core.tables import write_latex, write_tsv
from osil._report.html import joined
from osil._study.collection import ALL
from osil._study.files import Files
from osil._study.yaml_files import Settings

_KEYS = ["study", "family", "method"]
_SCORES = ["asw", "ari", "ari_true_k", "ami", "ami_true_k", "asw_true_k"]
_SHARES = ["found_true_k", "only_outliers"]
_PRINTED = {"studies": "studies", "mean_ari": "ARI", "low": "low", "high": "high"}
_PRINTED |= {"mean_ari_true_k": "true k", "mean_ari_shared": "shared", "mean_rank": "rank"}
_LEGEND = (
    "ARI is the mean over the studies that a method ran, at its own k or else at that of the "
    "highest ASW. Low and high bound its 95% bootstrap interval, which is too narrow with under "
    "ten studies. True k is the mean when k is given. The mean rank is on the sets that the ranked "
    "methods share, and is empty for one that ran too few. If the methods ran different sets, "
    "compare them by the column shared, which is the ARI on those sets."
)


@dataclass
class Tables:
    about: list[Settings]  # from the collection's table
    records: list[Settings]  # of the same sets, with a result for each step
    methods: list[str]
    users_methods: list[str]

    @cached_property
    def sets(self) -> pd.DataFrame:
        rows = [about | x[PREPARING] for about, x in zip(self.about, self.records, strict=True)]
        columns = ["name", "family", "version_of", "n", "true_k", "asw_of_classes"]
        table = pd.DataFrame(rows, columns=[*columns, "citation", "terms"])
        table["preparation"] = [without_folders("; ".join(row.get("notes", ()))) for row in rows]
        table["warnings"] = [without_folders(" ".join(row.get("warnings", ()))) for row in rows]
        return table.rename(columns={"name": "study"}).astype({"n": "Int64", "true_k": "Int64"})

    @cached_property
    def runs(self) -> pd.DataFrame:
        rows = [
            {"study": about["name"], "family": about["family"], "method": method}
            | {"found_true_k": run["k"] == record[PREPARING]["true_k"]}
            | run
            for about, record in zip(self.about, self.records, strict=True)
            for method in self.methods
            for run in record.get(method, {}).get("runs", ())
        ]
        numbers = dict.fromkeys([*_SCORES, *_SHARES, "seconds"], float)
        return pd.DataFrame(rows, columns=[*_KEYS, "seed", "k", *numbers]).astype(numbers)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The mean over the seeds; for k, the median."""
        runs = self.runs.groupby(_KEYS, sort=False)
        table = runs[[*_SCORES, *_SHARES]].mean().round(6) + 0  # which leaves no -0
        table.insert(0, "k", runs["k"].agg(lambda ks: sorted(ks)[(len(ks) - 1) // 2]))
        table = table.assign(seeds=runs.size(), ari_sd=runs["ari"].std()).reset_index()
        of_sets = self.sets.set_index("study")
        return table.assign(**{x: table["study"].map(of_sets[x]) for x in ("true_k", "version_of")})

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """The method is empty if the whole set has no result."""
        rows = [
            (
                about["name"],
                about["family"],
                "" if step == PREPARING else step,
                without_folders(why),
            )
            for about, record in zip(self.about, self.records, strict=True)
            for step, result in record.items()
            if (why := result.get("failure") or result.get("left_out"))
        ]
        return pd.DataFrame(rows, columns=[*_KEYS, "reason"], dtype=object)

    @cached_property
    def rankings(self) -> dict[str, Ranking]:
        return _rankings(self.scores)

    @cached_property
    def at_true_k(self) -> dict[str, Ranking]:
        """Of the methods that can be given a k."""
        return _rankings(self.scores.assign(ari=self.scores["ari_true_k"]).dropna(subset="ari"))

    @property
    def families(self) -> dict[str, Ranking]:
        """Those to show. A single one would only repeat the whole."""
        families = {name: ranking for name, ranking in self.rankings.items() if name != ALL}
        return families if len(families) > 1 else {}

    @cached_property
    def summary(self) -> pd.DataFrame:
        parts = {}
        for family, ranking in self.rankings.items():
            by_method = ranking.scores.groupby(["method", "version_of"])
            means = by_method[["ari_true_k", "ami", *_SHARES]].mean().groupby("method").mean()
            means = means.rename(columns={"ari_true_k": "mean_ari_true_k", "ami": "mean_ami"})
            parts[family] = ranking.summary.join(means.assign(sets=ranking.ari.count()), "method")
        return _stacked(parts)

    def write(self, files: Files) -> None:
        for name, rankings in (("pairs", self.rankings), ("pairs_true_k", self.at_true_k)):
            pairs = _stacked({family: ranking.pairs for family, ranking in rankings.items()})
            write_tsv(pairs, files.output(f"{name}.tsv"), "%.6g")  # a p-value may be tiny
        write_tsv(self.runs.drop(columns="seconds"), files.output("seeds.tsv"))
        write_tsv(self.runs[[*_KEYS, "seed", "seconds"]], files.output("timing.tsv"), "%.4f")
        for name in ("scores", "summary", "sets", "left_out"):
            write_tsv(getattr(self, name), files.output(f"{name}.tsv"))
        columns = ["method", *_PRINTED]
        if self.summary["mean_ari_shared"].equals(self.summary["mean_ari"]):
            columns.remove("mean_ari_shared")
        printed = [
            table[columns].rename(columns=_PRINTED | {"method": f"{family}:"})
            for family, table in self.summary.groupby("family", sort=False)
            if family in (ALL, *self.families)
        ]
        notes = [_LEGEND, self.rankings[ALL].verdict]
        if absent := [x for x in self.methods if x not in self.rankings[ALL].methods]:
            notes.append(f"There is no result of {joined(absent, 'or')}.")
        write_latex(printed, files.output("summary.tex"), notes=notes)


def _rankings(scores: pd.DataFrame) -> dict[str, Ranking]:
    """Of all families together, and then of each."""
    families = scores.groupby("family", sort=False)
    return {ALL: Ranking(scores)} | {str(name): Ranking(x) for name, x in families}


def _stacked(by_family: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_family, names=["family"]).reset_index("family").reset_index(drop=True)
