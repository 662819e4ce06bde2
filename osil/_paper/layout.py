"""A table as the paper lays it out, for the page and for LaTeX."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from osil._base.tables import latex_text, write_tsv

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
