"""What the reader is told."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


@dataclass(frozen=True)
class Options:
    """The study keys of the same names, but for those with a comment."""

    kind: str = "features"
    select: str | None = None
    samples_in: str | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[float] | None = None
    id_column: str | bool | None = None
    ignore: Sequence[str] = ()
    annotations: Sequence[str] = ()  # columns wanted as labels or coordinates
    mixed: bool = False  # categories and gaps are data, as for Gower's distance
    kind_is_assumed: bool = False  # so a file that declares distances may overrule it
    usually_in: str | None = None  # where the samples are if neither the user nor the file says
    max_samples: int = 5_000_000
    max_unpacked_gib: float = 50

    @property
    def named(self) -> list[str]:
        ids = [self.id_column] if isinstance(self.id_column, str) else []
        return [*ids, *self.ignore, *self.annotations]


class Source(NamedTuple):
    """What a format is given."""

    path: Path  # unpacked
    origin: Path  # as the user named it
    start: bytes  # the first few thousand
    options: Options
