"""The Broad Institute's GCT files, versions 1.2 and 1.3. The columns are the samples."""

from itertools import islice

from osil._base.errors import InputError
from osil._read.options import Source
from osil._read.table import Table
from osil._read.text.columns import declared_table
from osil._read.text.lines import first_lines, read_lines, split


def fits(source: Source) -> bool:
    return [line.strip(' \t\n,"') for line in first_lines(source, 1)] in (["#1.2"], ["#1.3"])


def _without_lone_quotes(line: str) -> str:
    """The format has no quoting, but spreadsheets add it around whole cells."""
    if '"' not in line:
        return line
    cells = line.rstrip("\r\n").split("\t")
    whole = (len(x) > 1 and x[0] == x[-1] == '"' for x in cells)
    return "\t".join(x if ok else x.lstrip('" ') for x, ok in zip(cells, whole, strict=True)) + "\n"


def read(source: Source) -> Table:
    notes = ["GCT"]
    rows = split(map(_without_lone_quotes, read_lines(source, notes)), "\t")
    top = list(islice(rows, 3))
    sizes = " ".join(top[1].cells).split() if len(top) == 3 else []
    if len(sizes) not in (2, 4) or not all(map(str.isdigit, sizes)):
        raise InputError("line 2 of a GCT file gives its numbers of rows and samples, after a tab.")
    genes, samples, of_genes, of_samples = map(int, [*sizes, "1", "0"][:4])
    described = list(islice(rows, of_samples))
    table = declared_table(top[2], rows, 1 + of_genes, source.options, notes)
    if table.values.shape != (genes, samples):
        actual = "{:,} and {:,}".format(*table.values.shape)
        raise InputError(f"line 2 declares {genes:,} rows and {samples:,} samples, not {actual}.")
    table.columns.info = {row.cells[0]: row.cells[1 + of_genes :][:samples] for row in described}
    table.samples_in = "columns"
    return table
