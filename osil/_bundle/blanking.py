"""A copy of a study's table without the values that it ignores."""

import csv
import io
from pathlib import Path

from osil._pipeline.schema import Settings
from osil._read.formats import delimited
from osil._read.lookup import matches
from osil._read.options import Options
from osil._read.recognise import FORMATS, opened
from osil._read.text.lines import read_rows


def blanked(path: Path, study: Settings) -> str | None:
    """None unless it is a table of text, of which only columns are ignored, and none is needed."""
    if not path.is_file() or {"where", "samples", "encoding"} & {*study}:
        return None
    with opened(path, Options.of(study)) as source:
        if source.path.is_dir():
            return None
        if next(form for form in FORMATS if form.fits(source)).read is not delimited.read:
            return None
        table, (lines, separator) = delimited.read(source), read_rows(source, [])
        rows = [*lines]
    if table.kind:  # genotypes, whose columns are no longer the file's
        return None
    places = [*table.column_places[: len(table.columns.names or ())]]
    places += [field.place for field in table.fields]
    for name in study["ignore"]:
        columns = matches(name, table.headings)
        if not columns:
            return None
        at, heading = places[columns[0]] - 1, table.headings[columns[0]]
        header = next((i for i, row in enumerate(rows) if heading in row.filled), None)
        if header is None:  # the reader has tidied it
            return None
        for row in (row for row in rows[header + 1 :] if at < len(row.cells)):
            row.cells[at] = "NA"
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(x.cells for x in rows)
    return text.getvalue()
