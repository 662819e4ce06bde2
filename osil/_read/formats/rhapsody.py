"""BD Rhapsody's tables of molecules in each cell."""

from osil._read.options import Source
from osil._read.table import Table
from osil._read.text.columns import declared_table
from osil._read.text.lines import first_lines, read_rows


def fits(source: Source) -> bool:
    lines = (line for line in first_lines(source, 30) if line.strip() and line[0] != "#")
    header = next(lines, "").lstrip('"')
    return header.startswith("Cell_Index") and source.start[:2] == b"##"


def read(source: Source) -> Table:
    notes = ["BD Rhapsody"]
    rows = (row for row in read_rows(source, notes)[0] if not row.is_comment)
    table = declared_table(next(rows), rows, 1, source.options, notes)
    names = table.columns.names or []
    kinds = ["Antibody Capture" if name.endswith("|pAbO") else "Gene Expression" for name in names]
    table.columns.info = {"feature_types": kinds, "gene_name": [x.split("|")[0] for x in names]}
    table.samples_in, table.of_cells = "rows", True
    return table
