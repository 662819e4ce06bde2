"""What the reader is told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from osil._read.cache import ReadCache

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
    missing: Sequence[float] | None = None
    id_column: str | bool | None = None
    ignore: Sequence[str] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    evidence: Mapping[str, str] = field(default_factory=dict)
    categories: bool = True
    rank: str | None = None
    blanks: str | None = None
    samples: Mapping[str, str] | None = None
    long: Mapping[str, Any] | bool | None = None
    more_paths: Sequence[str] = ()  # those after the first, if `path` lists several
    annotations: Sequence[str] = ()  # columns wanted as labels or coordinates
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
        apart = [name for name, role in self.roles.items() if role not in ("measurement", "name")]
        return [*ids, *self.ignore, *self.annotations, *apart]

    def with_role(self, role: str) -> list[str]:
        return [name for name, given in self.roles.items() if given == role and name != OTHERS]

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
