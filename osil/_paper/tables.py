"""Tables 5 to 7: the single-cell studies."""

import numpy as np
import pandas as pd

from osil._base.tables import best_ari, cell_text
from osil._compare.results import Results
from osil._paper.layout import NOT_RUN, Block, Cell, PaperTable, heading
from osil._paper.names import CELL_METHODS, CELL_STUDIES, METHOD_NAMES, TABLE_OF

COLUMNS = [
    *("asw_estimated_k", "ari_estimated_k", "estimated_k"),
    *("asw_true_k", "ari_true_k", "ari_mean_over_k"),
]
_SIZES = {"samples": "n", "genes": "number of genes", "components": "number of PCs", "classes": "k"}


def our_scores(results: Results | None) -> pd.DataFrame:
    """The paper's methods by its columns; empty where there is no result."""
    table = results.methods_table().set_index("method") if results else pd.DataFrame()
    return table.reindex(index=CELL_METHODS, columns=COLUMNS).astype(float)


def published_scores(verdicts: pd.DataFrame, study: str) -> pd.DataFrame:
    rows = verdicts[(verdicts["study"] == study) & (verdicts["method"] != "")]
    table = rows.pivot(index="method", columns="quantity", values="published")
    return table.reindex(index=CELL_METHODS, columns=COLUMNS).astype(float)


def data_sets(verdicts: pd.DataFrame) -> PaperTable:
    judged = verdicts[verdicts["where"] == "Table 5"].set_index(["study", "quantity"])
    cells = judged[["ours", "published", "verdict", "reason"]]
    rows = {
        title: [Cell(*cells.loc[study, size]) for size in _SIZES]
        for study, title in CELL_STUDIES.items()
    }
    values = pd.DataFrame(
        [[title, *(cell.ours for cell in row)] for title, row in rows.items()],
        columns=["data", "n", "genes", "components", "k"],
    )
    values["note"] = np.where(values["n"] == "", NOT_RUN, "")
    block = Block([heading("Data", *_SIZES.values())], rows)
    return PaperTable(5, "The single-cell data sets.", [block], values)


def clusterings(
    number: int, results: dict[str, Results], verdicts: pd.DataFrame, changed: dict[str, str]
) -> PaperTable:
    studies = [study for study, table in TABLE_OF.items() if table == number]
    ours = {study: our_scores(results.get(study)) for study in studies}
    values = pd.concat(
        {CELL_STUDIES[study]: table.rename(METHOD_NAMES) for study, table in ours.items()},
        names=["data", "method"],
    )
    notes = [changed.get(study, "") for study in studies]
    of_rows = np.repeat(notes, len(CELL_METHODS))
    values["note"] = np.where(values["estimated_k"].isna(), NOT_RUN, of_rows)
    caption = (
        f"Results on {' and '.join(CELL_STUDIES[study] for study in studies)}, at the estimated k, "
        "at the true k, and averaged over k. The best ARI of each column is bold."
    )
    blocks = [_block(study, ours[study], verdicts) for study in studies]
    values = values.astype({"estimated_k": "Int64"}).reset_index()
    return PaperTable(number, caption, blocks, values, [*filter(None, notes)])


def _block(study: str, ours: pd.DataFrame, verdicts: pd.DataFrame) -> Block:
    judged = verdicts[verdicts["study"] == study].set_index(["method", "quantity"])
    bold = best_ari(ours), best_ari(published_scores(verdicts, study))

    def cell(method: str, column: str) -> Cell:
        if (method, column) not in judged.index:
            return Cell()
        row, value = judged.loc[method, column], ours.loc[method, column]
        text = row["ours"] if column == "estimated_k" else cell_text(value)
        ours_is_best, theirs_is_best = (bool(table.loc[method, column]) for table in bold)
        form, spread = ".3g" if column == "estimated_k" else ".3f", ""
        if row["verdict"] != "matches" and not np.isnan(row["low"]):
            spread = f"{row['low']:{form}} to {row['high']:{form}}"
        judgement = row["published"], row["verdict"], row["reason"]
        return Cell(text, *judgement, ours_is_best, theirs_is_best, spread)

    true_k = judged.loc[("", "classes"), "ours"] or judged.loc[("", "classes"), "published"]
    headings = [
        [("", 1), (f"{CELL_STUDIES[study]} data", 6)],
        [("", 1), ("estimated k", 3), (f"fixed k = {true_k}", 2), ("ave. all k", 1)],
        heading("Method", "ASW", "ARI", "k̂", "ASW", "ARI", "ARI"),
    ]
    rows = {METHOD_NAMES[m]: [cell(m, column) for column in COLUMNS] for m in CELL_METHODS}
    return Block(headings, rows)
