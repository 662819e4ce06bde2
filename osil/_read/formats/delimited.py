"""Text with any separator. It declares nothing, so it is the last resort."""

from dataclasses import replace
from functools import partial

from osil._read.formats.allele_pairs import as_genotypes, has_joined_alleles
from osil._read.options import Source
from osil._read.table import Table
from osil._read.text.bulk import read_in_bulk
from osil._read.text.columns import untyped_table
from osil._read.text.lines import read_rows


def fits(source: Source) -> bool:
    return True


def read(source: Source) -> Table:
    notes: list[str] = []
    separator = read_rows(source, notes)[1]
    bulk = partial(read_in_bulk, source, separator)
    options = source.options
    if has_joined_alleles(source.start):
        options = replace(options, of_words=True)
    table = untyped_table(lambda: read_rows(source, [])[0], separator, options, notes, bulk)
    return as_genotypes(table)
