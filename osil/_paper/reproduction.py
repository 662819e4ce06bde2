"""Set every published figure and claim beside ours."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from osil._base.tables import read_tsv, write_table
from osil._compare.results import Results, read_receipts
from osil._paper.claims import measure
from osil._pipeline.catalogue import RANDOM_IN_PAPER
from osil._pipeline.files import Files

TOLERANCE = 0.001  # the paper prints three decimals
_ONE_DRAW = "Not traced in this run: the method is random, and was not run over seeds here."
KEYS = ["study", "method", "quantity"]


def published_values(files: Files) -> pd.DataFrame:
    tables = read_tsv(files.input("scrna.tsv"), dtype=str)
    long = tables.melt(KEYS[:2], var_name="quantity", value_name="published", ignore_index=False)
    claims = read_tsv(files.input("claims.tsv"), dtype=str).fillna("")
    return pd.concat([long.dropna().sort_index(kind="stable"), claims], ignore_index=True)


def compare(files: Files, studies: list[str], failed: dict[str, str]) -> None:
    receipts = read_receipts(files, studies, failed)
    results = {
        name: Results({"name": name}, files) for name in studies if receipts[name]["available"]
    }
    reasons, ranges = _reasons(files), _ranges(files, [*results])

    def judge(study: str, method: str, quantity: str, value: str) -> tuple[str, str, str]:
        if study not in results:
            if receipt := receipts.get(study):
                return "", "not run", f"No data: {receipt['reason']}. {receipt['remedy']}"
            return "", "not run", "The study is not in `studies`."
        try:
            ours = measure(results[study], method, quantity)
        except LookupError:
            ours = np.nan
        if isinstance(ours, float) and np.isnan(ours):
            return "", "not run", "The settings leave out this method or this k."
        if (
            abs(ours - float(value)) <= TOLERANCE
            if isinstance(ours, float)
            else _text(ours) == value
        ):
            return _text(ours), "matches", ""
        keys = study, method, quantity
        if keys in ranges:
            low, high, count = ranges[keys]
            if low - TOLERANCE <= float(value) <= high + TOLERANCE:
                how = f"It is within the central 95% of {count} seeds, run as in the paper."
                return _text(ours), "consistent", how
        untested = method in RANDOM_IN_PAPER and keys not in ranges
        return _text(ours), "differs", reasons.get(keys, _ONE_DRAW if untested else "Not traced.")

    table = published_values(files)
    rows = [*table.itertuples(index=False)]
    table[["ours", "verdict", "reason"]] = [judge(*row) for row in rows]
    table[["low", "high"]] = [ranges.get(row[:3], (np.nan, np.nan))[:2] for row in rows]
    write_table(table, files.output("reproduction.tsv"))


def _reasons(files: Files) -> dict[tuple[str, ...], str]:
    """A row lists the methods and quantities that were looked at. There are no wildcards."""
    rows = read_tsv(files.input("reasons.tsv")).fillna("").to_numpy()
    lists = ((product(*(cell.split(", ") for cell in cells)), reason) for *cells, reason in rows)
    return {keys: reason for every, reason in lists for keys in every}


def _ranges(files: Files, studies: list[str]) -> dict[tuple[str, ...], tuple[float, float, int]]:
    """The central 95% of each figure over the seeds, if they were run, and their number."""
    found: dict[tuple[str, ...], tuple[float, float, int]] = {}
    for study in studies:
        for path in (path for path in files.of(study).inputs if path.name == "seeds.tsv"):
            for method, runs in read_tsv(path).groupby("method"):
                figures = runs.drop(columns=["method", "seed"]).dropna(axis=1, how="all")
                for quantity, values in figures.items():
                    low, high = values.quantile([0.025, 0.975])
                    found[study, method, quantity] = low, high, len(runs)
    return found


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return f"{value:.4f}" if isinstance(value, float) else str(value)
