"""The paper's tables, under its names and in its layout."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._compare.results import Results
from osil._core.tables import best_ari, cell_text, latex_text, write_tsv
from osil._paper.simulation.generators import INFERRED
from osil._study.catalogue import AS_PUBLISHED

# --- What the paper calls its methods and data, in its order.


METHOD_NAMES = {
    "kmeans": "k-means",
    "gap-kmeans": "gap-k-means",
    "pam": "PAM",
    "average": "average",
    "ward": "Ward's",
    "single": "single",
    "mixture": "BIC-mixture",
    "spectral": "spectral",
    "pamsil": "PAMSil",
    "osil": "OSil",
    "fosil": "FOSil",
}
CELL_METHODS = [method for method in METHOD_NAMES if method != "single"]  # of Tables 6 and 7
CELL_STUDIES = {
    "yan": "Yan et al. (2013)",
    "biase": "Biase et al. (2014)",
    "goolam": "Goolam et al. (2016)",
    "kolodziejczyk": "Kolodziejczyk et al. (2015)",
}
TABLE_OF = {"yan": 6, "biase": 6, "goolam": 7, "kolodziejczyk": 7}


def method_name(method: str) -> str:
    return METHOD_NAMES.get(method, method)


# --- A table as the paper lays it out, for the page and for LaTeX.


Heading = list[tuple[str, int]]  # each text, and the columns that it spans
NOT_RUN = "not run"


class Cell(NamedTuple):
    """All empty where the paper's table is."""

    ours: str = ""
    published: str = ""
    verdict: str = ""
    reason: str = ""
    ours_is_best: bool = False
    published_is_best: bool = False
    over_seeds: str = ""  # the range, if the verdict rests on it


class Block(NamedTuple):
    headings: list[Heading]
    rows: dict[str, list[Cell]]


class PaperTable(NamedTuple):
    number: int
    caption: str
    blocks: list[Block]
    values: pd.DataFrame  # ours, for the TSV
    notes: Sequence[str] = ()

    @property
    def cells(self) -> list[Cell]:
        return [cell for block in self.blocks for row in block.rows.values() for cell in row]

    @property
    def reasons(self) -> list[str]:
        return [*dict.fromkeys(cell.reason for cell in self.cells if cell.reason)]


def heading(*texts: str) -> Heading:
    return [(text, 1) for text in texts]


def write_paper_table(table: PaperTable, path: Path) -> None:
    """Our values, as TSV and beside it as a booktabs table."""
    write_tsv(table.values, path)
    width = sum(span for _, span in table.blocks[0].headings[0])
    lines = [rf"\begin{{tabular}}{{l{'c' * (width - 1)}}}"]
    for block in table.blocks:
        lines.append(r"\midrule" if lines[1:] else r"\toprule")
        lines += [line for row in block.headings for line in _heading(row)]
        lines += [r"\midrule", *(_row(name, cells) for name, cells in block.rows.items())]
    lines += [r"\bottomrule", r"\end{tabular}", *(rf"\par {latex_text(x)}" for x in table.notes)]
    lines = [f"% Table {table.number}, with our values: {table.caption}", *lines]
    path.with_suffix(".tex").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _heading(row: Heading) -> list[str]:
    cells, rules, start = [], "", 1
    for text, span in row:
        text = latex_text(text).replace("k̂", r"$\hat{k}$")
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{text}}}" if span > 1 else text)
        if text and span > 1 and len(row) > 2:
            rules += rf"\cmidrule(lr){{{start}-{start + span - 1}}}"
        start += span
    return [" & ".join(cells) + r" \\", *filter(None, [rules])]


def _row(name: str, cells: list[Cell]) -> str:
    def text(cell: Cell) -> str:
        if cell.verdict == NOT_RUN:
            return "--"
        return rf"\textbf{{{cell.ours}}}" if cell.ours_is_best else cell.ours

    if all(cell.verdict in ("", NOT_RUN) for cell in cells):
        texts = [rf"\multicolumn{{{len(cells)}}}{{c}}{{\textit{{{NOT_RUN}}}}}"]
    else:
        texts = [*map(text, cells)]
    return " & ".join([latex_text(name), *texts]) + r" \\"


# --- Tables 5 to 7: the single-cell studies.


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


# --- Tables 2 to 4: the simulation, three processes to a table.


_HEADINGS = [
    [("", 1), ("Fixed k", 4), ("Estimated k", 5)],
    heading("Method", *("ASW", "SE", "ARI", "SE") * 2, "PPR"),
]
_NOT_RUN = "The simulation's settings leave out this method or this process."


def simulation_table(
    number: int, summary: pd.DataFrame, comparison: pd.DataFrame, published: pd.DataFrame
) -> PaperTable:
    dgps = range(3 * number - 5, 3 * number - 2)
    theirs = published[published["dgp"].isin(dgps)].set_index(["dgp", "method"])
    ours = summary.set_index(["dgp", "method"]).reindex_like(theirs)
    judged = comparison.set_index(["dgp", "method", "quantity"])

    def cell(dgp: int, method: str, column: str) -> Cell:
        value, printed = (table.loc[(dgp, method), column] for table in (ours, theirs))
        if np.isnan(printed):
            return Cell()
        value, printed = _text(value, column), _text(printed, column)
        if np.isnan(ours.loc[(dgp, method), "percent_true_k"]):
            return Cell("", printed, NOT_RUN, _NOT_RUN)
        if column.endswith("_se"):
            return Cell(value, printed)
        verdict = judged.loc[(dgp, method, column), "verdict"]
        return Cell(value, printed, verdict, _reason(judged, dgp, method, column))

    blocks: list[Block] = []
    for dgp in dgps:
        title = [(f"DGP {dgp} (definition inferred)" if dgp in INFERRED else f"DGP {dgp}", 10)]
        rows = {name: [cell(dgp, m, x) for x in theirs] for m, name in METHOD_NAMES.items()}
        blocks.append(Block([title] if blocks else [*_HEADINGS, title], rows))
    values = ours.assign(note=np.where(ours["percent_true_k"].isna(), NOT_RUN, ""))
    caption = (
        f"The simulation's processes {dgps[0]} to {dgps[-1]}: means, with their standard errors. "
        "PPR is the percentage of runs that found the true k."
    )
    return PaperTable(number, caption, blocks, values.rename(METHOD_NAMES).reset_index())


def _text(value: float, column: str) -> str:
    return f"{round(value, 1):g}" if column == "percent_true_k" else cell_text(value)


def _reason(judged: pd.DataFrame, dgp: int, method: str, column: str) -> str:
    verdicts = judged["verdict"]
    if verdicts[dgp, method, column] == "matches":
        return ""
    if verdicts[dgp, method, column] == "undefined":
        return "Too few runs gave a value; one cluster has no ASW."
    if verdicts.get((dgp, AS_PUBLISHED.get(method, ""), column)) == "matches":
        return "We keep the best of many starts. With one start, the published value is matched."
    return "Not traced."
