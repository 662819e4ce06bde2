"""clusters.xlsx: the user's table with its clusters, their profile and their rules."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from osil._report.profile import ALL, Profile
from osil._report.stored import Answer

_WIDTHS = 10, 70  # letters in a column
_RULES = {
    "name": "cluster",
    "share_caught": "share of the cluster that it catches, cross-validated",
    "share_right": "share of its catch that is right, cross-validated",
}


def write_workbook(
    answer: Answer, rows: dict[str, Any], profile: Profile, rules: pd.DataFrame, path: Path
) -> None:
    options = {"constant_memory": True, "tmpdir": path.parent, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(path, options) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that a rerun gives the same
        _add_sheet(book, "rows", *_rows(answer, rows))
        _add_sheet(book, "profile", *_profile(answer, profile))
        shown = rules.drop(columns="cluster").rename(columns=_RULES)
        _add_sheet(book, "rules", [*shown], shown.round(3))


def _rows(answer: Answer, rows: dict[str, Any]) -> tuple[list[str], pd.DataFrame]:
    """A row that was left out has no cluster."""
    ours = {"cluster": np.asarray(answer.named_labels, object), "silhouette": answer.silhouette}
    table = rows["cells"].reset_index(drop=True)
    added, of_rows = pd.DataFrame(ours).round(3), answer.data.array("uns/of_rows")
    added = added if of_rows is None else added.iloc[of_rows[of_rows >= 0]]
    table = table.join(added.set_axis(np.flatnonzero(rows["kept"])))
    theirs = {heading.casefold() for heading in rows["headings"]}
    return [*rows["headings"], *(f"osil_{x}" if x in theirs else x for x in ours)], table


def _profile(answer: Answer, profile: Profile) -> tuple[list[str], pd.DataFrame]:
    """A column for each cluster."""
    rows = [["samples", "count", *answer.clusters["size"], answer.data.n]]
    for j, name in enumerate(profile.columns):
        rows.append([name, "share" if profile.is_mark[j] else "mean", *profile.mean[j]])
        if not profile.is_mark[j]:
            rows.append([name, "median", *profile.median[j]])
    return ["column", "statistic", *answer.names, ALL], pd.DataFrame(rows)


def _add_sheet(book: Any, name: str, headings: Sequence[str], table: pd.DataFrame) -> None:
    """Text is written as text, so that none is taken for a formula."""
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    writers, columns = [], []
    for j, (heading, (_, column)) in enumerate(zip(headings, table.items(), strict=True)):
        is_number = column.dtype.kind in "iuf"
        texts = [heading] if is_number else [heading, *map(str, column[:100])]
        sheet.set_column(j, j, np.clip(max(map(len, texts)) + 3, *_WIDTHS))
        sheet.write_string(0, j, _plain(heading), bold)
        writers.append(sheet.write_number if is_number else sheet.write_string)
        columns.append(column if is_number else column.astype(object).map(_plain, "ignore"))
    for i, row in enumerate(zip(*columns, strict=True), 1):
        for j, cell in enumerate(row):
            if cell == cell:  # a gap stays empty
                writers[j](i, j, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(headings) - 1)


def _plain(cell: Any) -> str:
    """XlsxWriter takes text in these tags for markup of its own."""
    text = str(cell)
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
