"""What the reader is told, and what it remembers between two readings of a file."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from osil._read.decisions import NUMBERS
from osil._read.files import unpacked
from osil._read.table import Table

# --- Unpack and parse a file once, though it is read to infer a study and again to prepare it.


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


STEM = "name-stem"  # as `by`: the rows' names, without their last number
OTHERS = "*"  # in `roles` and `weights`: all the rows and columns that are not listed


@dataclass(frozen=True)
class Options:
    """The study keys of the same names, but for those with a comment."""

    kind: str = "features"
    select: str | None = None
    metric: str | None = None
    transform: str | None = None
    samples_in: str | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[float | str] | None = None
    codes: Mapping[str, float | str] = field(default_factory=dict)
    id_column: str | bool | None = None
    ignore: Sequence[str] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    evidence: Mapping[str, str] = field(default_factory=dict)
    categories: bool = True
    by: str | bool | None = None
    rank: str | None = None
    blanks: str | None = None
    samples: Mapping[str, str] | None = None
    long: Mapping[str, Any] | bool | None = None
    more_paths: Sequence[str] = ()  # those after the first, if `path` lists several
    annotations: Sequence[str] = ()  # columns wanted as labels or coordinates
    items: Sequence[str] = ()  # those of a study of baskets, if the file has new ones
    of_words: bool = False  # so a row of text with no number may be a sample
    guesses: bool = False  # whether rules fill in what the keys leave open, or only warn
    kind_is_open: bool = False  # a first look, from which the kind will be told
    max_samples: int = 5_000_000
    max_unpacked_gib: float = 50
    cache: ReadCache | None = None  # shared by several readings of one input

    @property
    def guesses_roles(self) -> bool:
        return self.guesses and OTHERS not in self.roles

    @property
    def is_gower(self) -> bool:
        return self.metric == "gower"

    @property
    def named(self) -> list[str]:
        """The rows and columns that are no plain numbers, by the study's word."""
        ids = [self.id_column] if isinstance(self.id_column, str) else []
        apart = [name for name, role in self.roles.items() if role not in (*NUMBERS, "name")]
        return [*ids, *self.ignore, *self.annotations, *apart]

    def with_role(self, *roles: str) -> list[str]:
        return [name for name, given in self.roles.items() if given in roles and name != OTHERS]

    @classmethod
    def of(cls, study: Mapping[str, Any], **others: Any) -> "Options":
        keys = {x.name: study[x.name] for x in fields(cls) if x.name in study}
        return cls(**keys | others)


class Source(NamedTuple):
    """What a format is given."""

    path: Path  # unpacked
    origin: Path  # as the user named it
    start: bytes  # the first few thousand
    options: Options
