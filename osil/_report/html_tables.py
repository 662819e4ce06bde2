"""Fill the template of a page that shows tables of results."""

from pathlib import Path
from typing import Any

import pandas as pd

from osil._core.tables import best_ari, cell_text, heading
from osil._report.html import templates


def _cells(table: pd.DataFrame, within: str | None = None) -> list[list[tuple[str, bool]]]:
    marks = best_ari(table, within).to_numpy()
    return [
        list(zip(map(cell_text, row), bold, strict=True))
        for row, bold in zip(table.itertuples(index=False), marks, strict=True)
    ]


def write_page(template: Path, out: Path, **values: Any) -> None:
    environment = templates(template.parent)
    environment.filters |= {"cells": _cells, "heading": heading}
    out.write_text(environment.get_template(template.name).render(**values), encoding="utf-8")
