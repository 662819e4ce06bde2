"""Taxa at nested ranks, as MetaPhlAn and Kraken write them: each is counted again in its parent."""

import re
from collections import Counter, defaultdict

import numpy as np

from osil._base.errors import InputError
from osil._read.steps import Step
from osil._read.table import Table

_LAST = re.compile(r"(.+?)\s*[|;]\s*[^|;]+")
_ROUNDING = 0.98  # of its children's sum, which a parent has at least


def _children(names: list[str]) -> dict[int, list[int]]:
    place, children = {name: j for j, name in enumerate(names)}, defaultdict(list)
    for j, name in enumerate(names):
        match = _LAST.fullmatch(name)
        if match and match[1] in place:
            children[place[match[1]]].append(j)
    return children


def are_nested(table: Table) -> bool:
    """A lineage that stops early may instead hold only what was assigned no further."""
    values = np.nan_to_num(table.values[:200])
    holds = [
        (values[:, j] >= _ROUNDING * values[:, children].sum(axis=1)).all()
        for j, children in _children(table.columns.names or []).items()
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
        gone = [j for j, last in enumerate(lasts) if not last.startswith(f"{rank[0]}_")]
    if len(gone) == len(names):
        raise InputError(f"no name ends in a {rank}, such as '{rank[0]}__…'. Give --rank finest.")
    said = f"Only the taxa at the {rank} rank were used, and not the {len(gone):,} others."
    note = f"only the {rank} rank; {len(gone):,} taxa of other ranks left out"
    table.notes.append(Step(note, said))
    return table.without(1, gone)


def short_names(names: list[str]) -> list[str] | None:
    """The last two ranks that have a name, if these are lineages that they tell apart."""
    ranks = [[x for x in re.split(r"\s*[|;]\s*", name) if x[-2:] != "__"] for name in names]
    short = [" ".join(lineage[-2:]) or name for lineage, name in zip(ranks, names, strict=True)]
    if not any("__" in name for name in names) or short == names:
        return None
    counts = Counter(short)
    return [end if counts[end] == 1 else name for end, name in zip(short, names, strict=True)]
