"""SPSS and Stata files, with their declared gaps and the labels of their values."""

import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import require
from osil._read.formats.frame import from_frame
from osil._read.options import Source
from osil._read.table import Table, as_text

_ITEMS = 3  # so many columns with the same labels are answers on one scale


def fits(source: Source) -> bool:
    old_stata = source.start[:4] in {
        bytes([n, order, 1, 0]) for n in (113, 114, 115) for order in (1, 2)
    }
    return old_stata or source.start.startswith((b"$FL2", b"$FL3", b"<stata_dta>"))


def read(source: Source) -> Table:
    library, is_spss = require("pyreadstat", "Reading SPSS and Stata"), source.start[:1] == b"$"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about encodings that it has worked out
        frame, about = (library.read_sav if is_spss else library.read_dta)(str(source.path))
    for name in frame.columns[
        frame.dtypes == np.dtype(object)
    ]:  # whole numbers with a gap come as objects
        if pd.api.types.infer_dtype(frame[name]) in ("integer", "mixed-integer-float", "floating"):
            frame[name] = frame[name].astype(float)
    # Stata's gaps .a to .z may have labels too, which come under their letters.
    labels: dict[str, dict[Any, str]] = {
        name: {key: text for key, text in meanings.items() if is_spss or not isinstance(key, str)}
        for name, meanings in about.variable_value_labels.items()
    }
    uses = Counter(tuple(meanings.items()) for meanings in labels.values())
    for name, meanings in labels.items():
        measured = about.variable_measure.get(name) in ("scale", "ordinal") and len(meanings) > 2
        labelled = frame[name].dropna().isin(meanings).all()
        if labelled and not measured and uses[tuple(meanings.items())] < _ITEMS:
            levels = dict.fromkeys(as_text(meanings[key]) for key in sorted(meanings))
            frame[name] = pd.Categorical(
                frame[name].map(meanings).map(as_text).where(frame[name].notna()), [*levels]
            )
    return from_frame(frame, ["SPSS" if is_spss else "Stata"])
