"""GEO's series matrix. The columns are the samples, and the lines above describe them."""

from itertools import chain, takewhile

from osil._base.errors import InputError
from osil._read.options import Source
from osil._read.table import Table
from osil._read.text.columns import declared_table
from osil._read.text.lines import Row, first_lines, read_lines, split


def fits(source: Source) -> bool:
    first = next((line for line in first_lines(source, 5) if line.strip()), "")
    return first.lstrip('"').lower().startswith(("!series_", "!sample_"))


def read(source: Source) -> Table:
    notes, ended = ["GEO series matrix"], []

    def in_table(row: Row) -> bool:
        if row.cells[0].startswith("!series_matrix_table_end"):
            ended.append(row)
        return not ended

    # Titles and summaries may hold a stray quotation mark.
    lines = (x.replace('"', "") if x[:1] == "!" else x for x in read_lines(source, notes))
    rows = split(lines, "\t")
    above = list(takewhile(lambda row: row.cells[0] != "!series_matrix_table_begin", rows))
    body = takewhile(in_table, rows)
    header, first = next(body, None), next(body, None)
    if header is None or first is None:
        raise InputError(
            "this GEO series matrix describes the samples but holds no values, as is usual for "
            "sequencing. Take the counts from the series' supplementary files."
        )
    table = declared_table(header, chain([first], body), 1, source.options, notes)
    if not ended:
        raise InputError("it stops before !series_matrix_table_end. Download it again.")
    table.columns.info, table.samples_in = _descriptions(above, table.values.shape[1]), "columns"
    return table


def _descriptions(rows: list[Row], samples: int) -> dict[str, list[str]]:
    """Each !Sample_ line by its name, and each characteristic `key: value` by its key."""
    info: dict[str, list[str]] = {}
    for key, *cells in (row.cells[: samples + 1] for row in rows):
        if key.startswith("!Sample_") and len(cells) == samples:
            for name in (key[1:], key.removeprefix("!Sample_")):
                info.setdefault(name, cells)
            for j, (name, colon, value) in enumerate(cell.partition(": ") for cell in cells):
                if colon and "characteristics" in key:
                    info.setdefault(name, [""] * samples)[j] = value
    return info
