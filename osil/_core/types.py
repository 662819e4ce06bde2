"""Names for the arrays that are passed around."""

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
LabelsByK = dict[int, Ints]
