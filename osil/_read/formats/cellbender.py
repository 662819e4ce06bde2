"""CellBender's output: a 10x file, and the chance that each droplet holds a cell."""

import numpy as np
import pandas as pd

from osil._read.formats import tenx_h5
from osil._read.formats.hdf5 import hdf5_file
from osil._read.options import Source
from osil._read.table import Table
from osil._read.vocabulary import CELL_CHANCE

_PLACES = {"droplet_latents": "cell_probability", "matrix": "latent_cell_probability"}  # 0.3, 0.2


def fits(source: Source) -> bool:
    if not tenx_h5.fits(source):
        return False
    with hdf5_file(source) as file:
        return any(f"{group}/{name}" in file for group, name in _PLACES.items())


def read(source: Source) -> Table:
    table = tenx_h5.read(source)
    with hdf5_file(source) as file:
        group = next(group for group, name in _PLACES.items() if f"{group}/{name}" in file)
        known, chances = file[group][_PLACES[group]][()], np.zeros(table.values.shape[0])
        whole = len(known) == len(chances)
        chances[slice(None) if whole else file[group]["barcode_indices_for_latents"][()]] = known
    table.rows.info[CELL_CHANCE] = pd.Series(chances)
    table.notes.append("from CellBender")
    return table
