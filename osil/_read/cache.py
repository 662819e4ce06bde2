"""Unpack and parse a file once, though `osil report` first recognises it and then prepares it."""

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
        self._tables: dict[str, Table] = {}
        self._keeps = True
        self.callback(self._tables.clear)

    def unpacked(self, path: Path, limit_gib: float) -> Path:
        if (path, limit_gib) not in self._paths:
            self._paths[path, limit_gib] = self.enter_context(unpacked(path, limit_gib))
        return self._paths[path, limit_gib]

    def table(self, key: str, parse: Callable[[], Table]) -> Table:
        table = self._tables.pop(key) if key in self._tables else parse()
        if self._keeps:
            self._tables[key] = table
        return table.copy()

    def hand_over(self) -> "ReadCache":
        """From now on a table is given out once, as preparing may overwrite its values."""
        self._keeps = False
        return self
