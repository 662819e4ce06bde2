"""mothur's shared and relabund files. `select` names one of several labels (cut-offs)."""

from osil._base.errors import InputError
from osil._read.lookup import find, listed
from osil._read.options import Source
from osil._read.table import Table
from osil._read.text.columns import declared_table
from osil._read.text.lines import first_lines, read_rows


def fits(source: Source) -> bool:
    names = "".join(first_lines(source, 1))[:100].lower().replace(",", " ").replace('"', "").split()
    return names[:2] == ["label", "group"] and "".join(names[2:3]).startswith("num")


def read(source: Source) -> Table:
    notes, select = ["mothur's shared file"], source.options.select
    header, *rows = read_rows(source, notes)[0]
    labels = [*dict.fromkeys(row.cells[0] for row in rows)]
    if len(labels) > 1 and not select:
        raise InputError(f"it has the labels {listed(labels)}. Name one with `select` (--select).")
    if select:
        label = find(select, labels, "label")
        rows = [row for row in rows if row.cells[0] == label]
        header = header._replace(cells=header.cells[: len(rows[0].filled)])
    table = declared_table(header, iter(rows), 3, source.options, notes, named_by=1)
    table.samples_in, table.of_taxa = "rows", True
    return table
