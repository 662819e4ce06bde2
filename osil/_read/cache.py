"""Unpack and parse a file once, though it is read to infer a study and again to prepare it."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from osil._read.table import Table
from osil._read.unpack import unpacked


class ReadCache(ExitStack):
    """Leaving its `with` block frees the tables, and removes the unpacked copies."""

    def __init__(self) -> None:
        super().__init__()
        self._paths: dict[tuple[Path, float], Path] = {}
        self._tables: dict[str, tuple[Table, list[warnings.WarningMessage]]] = {}
        self._keeps = True
        self.callback(self._tables.clear)

    def unpacked(self, path: Path, limit_gib: float) -> Path:
        if (path, limit_gib) not in self._paths:
            self._paths[path, limit_gib] = self.enter_context(unpacked(path, limit_gib))
        return self._paths[path, limit_gib]

    def table(self, key: str, parse: Callable[[], Table]) -> Table:
        """The parser's warnings are repeated each time, as the first reading may be silent."""
        if key not in self._tables:
            with warnings.catch_warnings(record=True, action="always") as caught:
                self._tables[key] = parse(), caught
        table, caught = self._tables[key] if self._keeps else self._tables.pop(key)
        for warning in caught:
            if warning.category is UserWarning:
                warnings.warn_explicit(
                    str(warning.message), UserWarning, warning.filename, warning.lineno
                )
        return table.copy()

    def hand_over(self) -> "ReadCache":
        """From now on a table is given out once, as preparing may overwrite its values."""
        self._keeps = False
        return self
