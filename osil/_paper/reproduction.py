"""Set every published figure and claim beside ours."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osil._base.paths import without_folders
from osil._base.tables import read_tsv, write_table
from osil._compare.results import Results
from osil._paper.claims import measure
from osil._paper.names import TABLE_OF
from osil._pipeline.catalogue import RANDOM_IN_PAPER
from osil._pipeline.files import Files
from osil._pipeline.stored import StoredStudy
from osil._pipeline.studies import PAPERS_STUDIES, papers_studies

TOLERANCE = 0.001  # the paper prints three decimals
KEYS = ["study", "method", "quantity"]
_ONE_DRAW = "Not traced in this run: the method is random, and was not run over seeds here."
_OVER_SEEDS = {
    "kmeans": "The paper states 100 starts, as our value has. But our runs over seeds have one "
    "start each, so their range is of a weaker k-means than the paper describes.",
    "spectral": "Our value is the best of many starts of k-means; our runs over seeds have one.",
    "gap-kmeans": "The method is random. In our runs, its k-means has one start; the paper states "
    "100 starts for k-means.",
    "fosil": "The method is random. Our runs over seeds have the paper's subsamples, of a fifth of "
    "the cells.",
}
# A range over more than half of what a figure can be would hold nearly any published value.
_WIDEST_SCORE, _WIDEST_K = 0.5, 5
_ADOPTED = "The study file takes this from the paper, so it is no evidence."


def compare(files: Files, root: str, not_run: dict[str, str]) -> None:
    write_table(verdicts(files, *papers_results(root, not_run)), files.output("reproduction.tsv"))


def papers_results(root: str, not_run: dict[str, str]) -> tuple[dict[str, Results], dict[str, str]]:
    """The paper's studies that the folder holds, from any run; and why each other one is a gap.

    `not_run` says, by a study's name, why its data cannot be had.
    """
    results, gaps, ours = {}, {}, papers_studies()
    for name in PAPERS_STUDIES:
        stored = StoredStudy(name, Path(root))
        whole = all((stored.processed / x).exists() for x in ("prepared.h5ad", "scores.json"))
        if name in ours and name in not_run:
            gaps[name] = f"No data: {without_folders(not_run[name])}"
        elif name in ours and stored.is_compared and whole:
            results[name] = Results({"name": name, "answer": "optimum"}, stored.files())
        else:
            gaps[name] = "The paper's study has not been run in this folder."
    return results, gaps


def published_values(files: Files) -> pd.DataFrame:
    tables = read_tsv(files.input("scrna.tsv"), dtype=str)
    long = tables.melt(KEYS[:2], var_name="quantity", value_name="published", ignore_index=False)
    long["where"] = [f"Table {TABLE_OF[study]}" for study in long["study"]]
    claims = read_tsv(files.input("claims.tsv"), dtype=str).fillna("")
    return pd.concat([long.dropna().sort_index(kind="stable"), claims], ignore_index=True)


def verdicts(files: Files, results: dict[str, Results], gaps: dict[str, str]) -> pd.DataFrame:
    reasons, ranges = _reasons(files), _ranges(results)

    def judge(study: str, method: str, quantity: str, value: str) -> tuple[str, str, str]:
        if study in gaps:
            return "", "not run", gaps[study]
        try:
            ours = measure(results[study], method, quantity)
        except LookupError:
            ours = np.nan
        if isinstance(ours, float) and np.isnan(ours):
            reason = results[study].summary["left_out"].get(method)
            usual = "The settings leave out this method or this k."
            return "", "not run", f"Left out: {reason}." if reason else usual
        if _is_published(ours, value):
            if quantity == "components":
                return _text(ours), "adopted", _ADOPTED
            return _text(ours), "matches", ""
        keys = study, method, quantity
        if keys in ranges:
            low, high, count = ranges[keys]
            if low - TOLERANCE <= float(value) <= high + TOLERANCE:
                within = f"The published value is within the central 95% of {count} seeds"
                if high - low > (_WIDEST_K if quantity == "estimated_k" else _WIDEST_SCORE):
                    wide = f"{within}, but that range is too wide to be evidence."
                    return _text(ours), "inconclusive", f"{_OVER_SEEDS[method]} {wide}"
                return _text(ours), "consistent", f"{_OVER_SEEDS[method]} {within}."
        untested = method in RANDOM_IN_PAPER and keys not in ranges
        return _text(ours), "differs", reasons.get(keys, _ONE_DRAW if untested else "Not traced.")

    table = published_values(files)
    where = table.pop("where")
    rows = [*table.itertuples(index=False)]
    table[["ours", "verdict", "reason"]] = [judge(*row) for row in rows]
    table[["low", "high"]] = [ranges.get(row[:3], (np.nan, np.nan))[:2] for row in rows]
    return table.assign(where=where)


def _is_published(ours: Any, published: str) -> bool:
    if isinstance(ours, float):
        return abs(ours - float(published)) <= TOLERANCE
    return _text(ours) == published


def _reasons(files: Files) -> dict[tuple[str, ...], str]:
    """A row lists the methods and quantities that were looked at. There are no wildcards."""
    reasons = {}
    for *cells, reason in read_tsv(files.input("reasons.tsv")).fillna("").to_numpy():
        for keys in product(*(cell.split(", ") for cell in cells)):
            reasons[keys] = reason
    return reasons


def _ranges(results: dict[str, Results]) -> dict[tuple[str, ...], tuple[float, float, int]]:
    """The central 95% of each figure over the seeds, if they were run, and their number."""
    ranges: dict[tuple[str, ...], tuple[float, float, int]] = {}
    for name, study in results.items():
        if not study.files.has_input("seeds.tsv"):
            continue
        for method, runs in study.table("seeds").groupby("method"):
            figures = runs.drop(columns=["method", "seed"]).dropna(axis=1, how="all")
            for quantity, values in figures.items():
                low, high = values.quantile([0.025, 0.975])
                ranges[name, method, quantity] = low, high, len(runs)
    return ranges


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return f"{value:.4f}" if isinstance(value, float) else str(value)
