"""Taxa at nested ranks, as MetaPhlAn and Kraken write them: each is counted again in its parent."""

import re
from collections import defaultdict

import numpy as np

from osil._base.errors import InputError
from osil._read.table import Table

_LAST = re.compile(r"(.+?)\s*[|;]\s*[^|;]+")
_ROUNDING = 0.98


def _children(names: list[str]) -> dict[int, list[int]]:
    place, found = {name: j for j, name in enumerate(names)}, defaultdict(list)
    for j, name in enumerate(names):
        if (match := _LAST.fullmatch(name)) and match[1] in place:
            found[place[match[1]]].append(j)
    return found


def are_nested(table: Table) -> bool:
    """A lineage that stops early may instead hold only what was assigned no further."""
    values = np.nan_to_num(table.values[:200])
    holds = [
        (values[:, j] >= _ROUNDING * values[:, own].sum(axis=1)).all()
        for j, own in _children(table.columns.names or []).items()
    ]
    return len(holds) > 1 and np.mean(holds) > 0.9


def at_rank(table: Table, rank: str | None) -> Table:
    """The table's columns are the taxa."""
    if rank is None or rank == "all":
        return table
    names = table.columns.names or []
    if rank == "finest":
        gone = [*_children(names)]
    else:
        lasts = (re.split(r"[|;]\s*", name)[-1] for name in names)
        gone = [j for j, last in enumerate(lasts) if not last.startswith(f"{rank[0]}__")]
    if len(gone) == len(names):
        raise InputError(f"no name ends in a {rank}, such as '{rank[0]}__…'. Give --rank finest.")
    table.notes.append(f"only the {rank} rank; {len(gone):,} taxa of other ranks left out")
    return table.without(1, gone)
