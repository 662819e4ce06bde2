"""Write and read result tables. Names from users stay text in spreadsheets and in LaTeX."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

_FORMULA = re.compile(r"\s*[=@]|\s*[+-](?![\d.]*$)")
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
    "\n": " ",
}


def as_written(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def as_meant(cell: str) -> str:
    """The inverse of `as_written`."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell[1:]) else cell


def natural_order(text: str) -> list[str | int]:
    """A key by which cluster 2 comes before cluster 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", text))]


def write_tsv(table: pd.DataFrame, target: Path | TextIO, form: str = "%.6f") -> None:
    table = table.rename(columns=as_written)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(position, table.iloc[:, position].map(as_written))
    table.to_csv(target, sep="\t", index=False, float_format=form, lineterminator="\n")


def read_tsv(path: Path, **options: Any) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""], **options)


def read_texts(path: Path) -> pd.DataFrame:
    """Every cell as the text that was meant, even after a spreadsheet has saved the file."""
    table = pd.read_csv(path, sep="\t", dtype=object, na_filter=False, encoding="utf-8-sig")
    return table.map(as_meant) if b"'" in path.read_bytes() else table


def cell_text(value: Any) -> str:
    """A value as LaTeX and HTML tables show it."""
    if pd.isna(value):
        return ""
    return f"{round(value, 3) + 0:.3f}" if isinstance(value, float) else str(value)


def latex_text(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def heading(column: str) -> str:
    words = {
        "asw": "ASW",
        "ari": "ARI",
        "se": "SE",
        "sd": "SD",
        "dgp": "DGP",
        "percent": "%",
        "estimated": "est.",
    }
    return " ".join(words.get(word, word) for word in column.split("_"))


def best_ari(table: pd.DataFrame, within: str | None = None) -> pd.DataFrame:
    """True for the highest printed value of each ARI column, in each group of `within`."""
    columns = [name for name in table if name.startswith("ari") and not name.endswith("_se")]
    shown = table[columns].round(3)
    best = shown.groupby(table[within]).transform("max") if within else shown.max()
    return shown.eq(best).reindex(columns=table.columns, fill_value=False)


def write_table(
    table: pd.DataFrame, path: Path, within: str | None = None, notes: Sequence[str] = ()
) -> None:
    """Write a TSV, and beside it a booktabs table with the best ARI in bold."""
    write_tsv(table, path)
    write_latex([table], path.with_suffix(".tex"), within, notes)


def write_latex(
    tables: Sequence[pd.DataFrame], path: Path, within: str | None = None, notes: Sequence[str] = ()
) -> None:
    """A page can break between the tables."""
    text = "\\par\\medskip\n".join(_tabular(table, within) for table in tables)
    text += "".join(f"\\par {latex_text(note)}\n" for note in notes)
    path.write_text(text, encoding="utf-8")


def _tabular(table: pd.DataFrame, within: str | None) -> str:
    def cell(value: Any, bold: bool) -> str:
        text = latex_text(cell_text(value))
        return rf"\textbf{{{text}}}" if bold else text

    marks = best_ari(table, within).to_numpy()
    rows = [
        " & ".join(map(cell, values, bold)) + r" \\"
        for values, bold in zip(table.itertuples(index=False), marks, strict=True)
    ]
    alignment = "".join("l" if dtype.kind == "O" else "r" for dtype in table.dtypes)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(latex_text(heading(name)) for name in table) + r" \\",
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
