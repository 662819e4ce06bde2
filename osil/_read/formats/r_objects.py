"""R's objects, from the tree that rdata parses. Nothing in them is run.

rdata's own conversion drops the names of text vectors and fails on a function anywhere in the file.
This looks only at the object that is wanted.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import require

_NUMBERS = ("LGL", "INT", "REAL")


class RObject:
    def __init__(self, node: Any) -> None:
        self._node = _resolved(node)
        self.type: str = self._node.info.type.name

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        return dict(_pairs(self._node.attributes))

    def texts(self, attribute: str) -> list[str] | None:
        stored = self.attributes.get(attribute)
        return None if stored is None else stored.as_names()

    @property
    def classes(self) -> list[str]:
        return self.texts("class") or []

    def slot(self, *path: str) -> "RObject | None":
        """Of an S4 object, or of its slots in turn. R stores NULL there as a symbol."""
        part = self.attributes.get(path[0])
        if part is None or part.type == "SYM":
            return None
        return part.slot(*path[1:]) if path[1:] else part

    @property
    def is_vector(self) -> bool:
        return self.type in (*_NUMBERS, "STR")

    @property
    def is_code(self) -> bool:
        return self.type not in (*_NUMBERS, "STR", "VEC", "LIST", "S4", "CPLX")

    @property
    def parts(self) -> list[tuple[str, "RObject"]]:
        """Of a list, a data frame or a workspace. One with no name is called by its number."""
        if self.type == "LIST":
            return _pairs(self._node)
        if self.type != "VEC":
            return []
        items = [RObject(item) for item in self._node.value]
        names = self.texts("names") or [""] * len(items)
        return [
            (name or str(i), item)
            for i, (name, item) in enumerate(zip(names, items, strict=True), 1)
        ]

    @property
    def stored(self) -> Any:
        return self._node.value

    def numbers(self) -> np.ndarray | None:
        """Flat, with NaN for NA."""
        if self.type not in _NUMBERS:
            return None
        if "integer64" in self.classes:  # integers in the bits of doubles
            whole = np.asarray(self.stored).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        values = np.ma.filled(np.ma.asarray(self.stored).astype(float), np.nan)
        return np.where(np.isnan(values), np.nan, values)  # NumPy would warn of R's own NaN

    def strings(self) -> list[str | None]:
        return [_string(item) for item in self._node.value]

    def as_names(self) -> list[str] | None:
        if self.type == "STR":
            return ["NA" if name is None else name for name in self.strings()]
        return [str(name) for name in self.stored] if self.type in _NUMBERS else None

    def column(self) -> Any:
        """A vector in the pandas type that matches its class."""
        if self.type == "STR":
            return np.array(self.strings(), object)
        values = self.numbers()
        if values is None:
            return np.array([f"<{part.type.lower()}>" for _, part in self.parts], object)
        if "factor" in self.classes:
            codes, levels = np.nan_to_num(values).astype(int) - 1, self.texts("levels")
            return pd.Categorical.from_codes(codes, levels, "ordered" in self.classes)
        if {"Date", "POSIXct"} & set(self.classes):
            seconds = values * (86_400 if "Date" in self.classes else 1)
            return np.where(np.isfinite(seconds), seconds, np.nan).astype("datetime64[s]")
        return values


def _resolved(node: Any) -> Any:
    while node.info.type.name == "REF":
        node = node.referenced_object
    return node


def _string(node: Any) -> str | None:
    node = _resolved(node)
    if node.info.type.name == "SYM":
        return _string(node.value)
    convert = require("rdata", "Reading R files").conversion.convert_char
    text = convert(node, default_encoding="utf-8")
    return text.decode("latin-1") if isinstance(text, bytes) else text


def _pairs(node: Any) -> list[tuple[str, RObject]]:
    pairs = []
    while node is not None and (node := _resolved(node)).info.type.name == "LIST":
        pairs.append((str(node.tag and _string(node.tag)), RObject(node.value[0])))
        node = node.value[1]
    return pairs
