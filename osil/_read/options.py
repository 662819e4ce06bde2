"""What the reader is told."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from osil._read.cache import ReadCache
from osil._read.table import Table


@dataclass(frozen=True)
class Options:
    """The study keys of the same names, but for those with a comment."""

    kind: str = "features"
    select: str | None = None
    version: int = 1
    metric: str | None = None
    transform: str | None = None
    samples_in: str | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[float] | None = None
    id_column: str | bool | None = None
    ignore: Sequence[str] = ()
    roles: Mapping[str, str] | None = None
    evidence: Mapping[str, str] = field(default_factory=dict)
    rank: str | None = None
    blanks: str | None = None
    samples: Mapping[str, str] | None = None
    long: Mapping[str, Any] | bool | None = None
    pool: bool = False
    more_paths: Sequence[str] = ()  # those after the first, if `path` lists several
    annotations: Sequence[str] = ()  # columns wanted as labels or coordinates
    mixed: bool = False  # categories and gaps are data, as for Gower's distance
    is_planning: bool = False  # for a new study, which will list what is guessed
    pools_unasked: bool = False  # a folder's files, unless they are matrices of cells
    kind_is_open: bool = False  # a first look, from which the kind will be told
    kind_is_assumed: bool = False  # so a file that declares its kind may overrule it
    usually_in: str | None = None  # where the samples are if neither the user nor the file says
    with_gaps: bool = False  # a later step deals with them
    max_samples: int = 5_000_000
    max_unpacked_gib: float = 50
    cache: ReadCache | None = None  # shared by several readings of one input
    in_rows: Callable[[Table, "Options"], Table] | None = None  # finds a pooled text's samples

    @property
    def named(self) -> list[str]:
        ids = [self.id_column] if isinstance(self.id_column, str) else []
        roles = (self.roles or {}).items()
        apart = [name for name, role in roles if role not in ("measurement", "name")]
        return [*ids, *self.ignore, *self.annotations, *apart]

    def with_role(self, role: str) -> list[str]:
        return [name for name, own in (self.roles or {}).items() if own == role]

    @classmethod
    def of(cls, study: Mapping[str, Any], **others: Any) -> "Options":
        own = {x.name: study[x.name] for x in fields(cls) if x.name in study}
        own["mixed"] = study.get("metric") == "gower"
        return cls(**own | others)


class Source(NamedTuple):
    """What a format is given."""

    path: Path  # unpacked
    origin: Path  # as the user named it
    start: bytes  # the first few thousand
    options: Options
