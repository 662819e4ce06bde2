"""Tables 2 to 4: the simulation, three processes to a table."""

import numpy as np
import pandas as pd

from osil._base.tables import cell_text
from osil._paper.layout import NOT_RUN, Block, Cell, PaperTable, heading
from osil._paper.names import METHOD_NAMES
from osil._paper.simulation.generators import INFERRED
from osil._pipeline.catalogue import AS_PUBLISHED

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
