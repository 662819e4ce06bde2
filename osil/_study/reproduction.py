"""Set every published figure and claim beside ours."""

from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from osil._pipeline.files import Files
from osil._study.claims import measure
from osil._study.results import Results, read_receipts
from osil._tables import read_tsv, write_table

TOLERANCE = 0.001  # the paper prints three decimals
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
    reasons = read_tsv(files.input("reasons.tsv")).fillna("").to_numpy()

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
        known = (reason for *patterns, reason in reasons if all(map(fnmatchcase, keys, patterns)))
        return _text(ours), "differs", next(known, "No known reason.")

    table = published_values(files)
    table[["ours", "verdict", "reason"]] = [judge(*row) for row in table.itertuples(index=False)]
    write_table(table, files.output("reproduction.tsv"))


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return f"{value:.4f}" if isinstance(value, float) else str(value)
