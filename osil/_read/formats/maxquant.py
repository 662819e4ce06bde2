"""MaxQuant's proteinGroups.txt. `select` names the family of columns that holds the samples."""

import csv
import re

import numpy as np
import pandas as pd

from osil._base.errors import InputError
from osil._read.lookup import find
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.text.lines import encoding_of, first_lines

_FAMILIES = ("LFQ intensity", "Reporter intensity corrected", "iBAQ", "Intensity")  # best first
_DOUBTS = ("Reverse", "Potential contaminant", "Contaminant", "Only identified by site")


def fits(source: Source) -> bool:
    header = "".join(first_lines(source, 1))
    # A user who has picked the columns by hand gets those.
    return bool(re.match(r"Protein IDs\t.*[Ii]ntensity ", header)) and not source.options.ignore


def read(source: Source) -> Table:
    settings = {"quoting": csv.QUOTE_NONE, "compression": None, "low_memory": False}
    frame = pd.read_csv(source.path, sep="\t", encoding=encoding_of(source), **settings)
    samples = [name for name in frame if name != "iBAQ peptides"]
    families = {own: [x for x in samples if x.startswith(f"{own} ")] for own in _FAMILIES}
    if not (held := [own for own in _FAMILIES if families[own]]):
        raise InputError("this MaxQuant table has no intensities of samples, such as LFQ's.")
    family = find(source.options.select or held[0], held, "family of columns")
    doubtful = (frame.filter(_DOUBTS) == "+").any(axis=1)
    frame = frame[~doubtful]
    notes = [f"MaxQuant, the columns '{family}', in which 0 is a gap"]
    notes += [f"{doubtful.sum():,} decoys and contaminants left out"] * bool(doubtful.any())
    proteins = Axis.of(frame.set_index("Protein IDs").filter(["Gene names"]))
    names = Axis([name.removeprefix(f"{family} ") for name in families[family]])
    values = frame[families[family]].to_numpy(float)
    return Table(np.where(values == 0, np.nan, values), proteins, names, notes, "columns")
