"""What a prepared file says of itself, in `uns["osil"]`."""

import json
import math
from dataclasses import asdict, dataclass, field, fields
from typing import Literal

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Description:
    """Every release wrote the fields that have no default.

    Give a new field a default that is true of the files written without it.
    """

    format_version: int
    n: int
    width: int  # of the points, or of the matrix if there are only distances
    metric: str
    ks: list[int]  # the numbers of clusters that the data and the study allow
    axes: list[str]  # of the embedding
    has_matrix: bool
    has_coordinates: bool
    notes: list[str]  # how the file was read and prepared
    warnings: list[str]

    steps: list[str] = field(default_factory=list)  # what was done, for the methods paragraph
    picture: str = ""  # and how the embedding was made
    features: Literal["genes", "measurements"] | None = None  # what X holds, if anything
    genes: int | None = None  # their number, before the choice by variance
    log_base: float = math.e  # of the expression in X
    counts_a_unit: float | None = None  # the reads that one unit of unlogged X stands for
    columns: list[str] | None = None  # of the points, under Gower's distance
    origin: str | None = None  # the annotation that says which file a pooled sample came from
    batch: str | None = None  # the annotation that was corrected for
    labels_column: str | None = None  # the annotation that `obs["label"]` repeats
    own_embedding: bool = False  # whether the embedding came with the file
    over_time: bool = False  # whether the features are times
    subtypes: bool = False
    has_counts: bool = False  # in layers["counts"]
    computed_from: str | None = None  # the genotypes, if the distances are of allele sharing
    has_names: bool = True  # or else `obs["sample"]` has the rows' numbers
    account: dict[str, list[list[str]]] | None = None  # of the reading, as `osil inspect` has it

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Description":
        stored = json.loads(text)
        return cls(**{x.name: stored[x.name] for x in fields(cls) if x.name in stored})
