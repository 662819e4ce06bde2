"""MaxQuant's proteinGroups.txt. `select` names the family of columns that holds the samples."""

import csv
import re

import numpy as np
import pandas as pd

from osil._base.errors import InputError
from osil._read.lookup import find, listed
from osil._read.options import Source
from osil._read.steps import Step
from osil._read.table import Axis, Table
from osil._read.text.lines import encoding_of, first_lines

_FAMILIES = ("LFQ intensity", "Reporter intensity corrected", "iBAQ", "Intensity")  # best first
_DOUBTS = ("Reverse", "Decoy", "Potential contaminant", "Contaminant", "Only identified by site")
_LABELS = {"L", "M", "H"}  # of SILAC


def fits(source: Source) -> bool:
    header = "".join(first_lines(source, 1))
    # A user who has picked the columns by hand gets those.
    return bool(re.match(r"Protein IDs\t.*[Ii]ntensity ", header)) and not source.options.ignore


def read(source: Source) -> Table:
    settings = {"quoting": csv.QUOTE_NONE, "compression": None, "low_memory": False}
    frame = pd.read_csv(source.path, sep="\t", encoding=encoding_of(source), **settings)
    samples = [name for name in frame if name != "iBAQ peptides"]
    families = {prefix: [x for x in samples if x.startswith(f"{prefix} ")] for prefix in _FAMILIES}
    held = [prefix for prefix in _FAMILIES if families[prefix]]
    if not held:
        raise InputError("this MaxQuant table has no intensities of samples, such as LFQ's.")
    family = find(source.options.select or held[0], held, "family of columns")
    doubtful = (frame.filter(_DOUBTS) == "+").any(axis=1)
    frame = frame[~doubtful]
    said = f"MaxQuant's columns '{family}' were used, with 0 taken as missing."
    notes: list[str] = [Step(f"MaxQuant, the columns '{family}', in which 0 is a gap", said)]
    count = doubtful.sum()
    if count:
        said = f"Protein groups ({count:,}) that are decoys, contaminants or only identified by "
        said += "site were left out."
        notes.append(Step(f"{count:,} decoys and contaminants left out", said))
    proteins = Axis.of(frame.set_index("Protein IDs").filter(["Gene names"]))
    names = [name.removeprefix(f"{family} ") for name in families[family]]
    values = frame[families[family]].set_axis(names, axis=1)
    totals = _totals(values, family, "Ratio H/L" in frame)
    if totals:
        values = values.drop(columns=totals)
        which = listed(f"{family} {name}" for name in totals)
        notes.append(Step(f"left out as totals: {which}", f"The totals {which} were left out."))
    numbers = values.to_numpy(float)
    numbers = np.where(numbers == 0, np.nan, numbers)
    return Table(numbers, proteins, Axis([*values]), notes, "columns")


def _totals(values: pd.DataFrame, family: str, has_ratios: bool) -> list[str]:
    """With labels, `L a` is a sample: `L` sums the experiments, and `a` the labels."""
    split = [name.split(" ", 1) for name in values if " " in name]
    if family.startswith("Reporter"):
        return [name for name in values if name.isdigit() and any(x == name for x, _ in split)]
    labels = [name for name in values if name in _LABELS]
    if len(labels) < 2 or len(labels) == values.shape[1]:
        return []
    experiments = {experiment for label, experiment in split if label in _LABELS}
    # Experiments without labels may be called L and H too.
    add_up = np.allclose(2 * values[labels].sum(axis=1), values.sum(axis=1), rtol=0.01)
    if not (experiments or has_ratios or add_up):
        return []
    return [name for name in values if name in _LABELS or name in experiments]
