"""Rows that share an id: whether they repeat one subject, and that subject's one sample."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError
from osil._core.types import Floats, Ints
from osil._infer import patterns
from osil._infer.plan import Plan
from osil._infer.wild import held
from osil._read.decisions import Role, Step, find, matches, option
from osil._read.options import STEM
from osil._read.schema import meeting, only, only_where
from osil._read.table import Axis, Table, as_text, some_cells
from osil._read.text.numbers import is_missing
from osil._read.vocabulary import calendar, is_id_name

# --- Whether the rows are samples of their own.


_FEWEST_ROWS = 1.5  # for each id, in the mean
_ALIKE = 0.6  # of the rows are nearest to one of their own id, and of a variance is between ids
_NUMBERED = re.compile(r"(.+)[ ._-](?:[Rr](?:ep)?)?\d{1,3}")
_LOOKED_AT, _OF_EACH = 2000, 20  # rows; and of one id


def choose_by(plan: Plan, table: Table) -> None:
    """Only an id is sure enough to act on: other words that repeat may be classes."""
    keys, close = plan.keys, []
    numbers = {x.name for x in table.decisions if x.evidence == "an id"}
    for name, ids in _repeating(table, keys.get("labels", {}).get("column")):
        is_id = is_id_name(name) or patterns.SUBJECT.fullmatch(name) or name in numbers
        repeats = f"'{name}' repeats, with {len(ids) / (ids.max() + 1):,.3g} rows each"
        are_alike = _are_alike(table, ids)
        if is_id and are_alike and _may_merge(plan, table, ids):
            reason = (
                f"{repeats}, which are so alike that the clusters would only repeat it. So its "
                "rows are averaged, and each gets their cluster; --by none keeps them apart."
            )
            plan.set("by", name, reason)
            return
        if is_id or are_alike:
            close.append((not patterns.SUBJECT.fullmatch(name), not is_id, name, repeats))
    if close:
        name, repeats = min(close, key=lambda entry: entry[:2])[2:]
        plan.doubt(f"a sample in each row, though {repeats}", "those are one", option("by", name))


def _repeating(table: Table, labels: str | None) -> Iterator[tuple[str, Ints]]:
    """The columns of ids, names and other words that are no data."""
    named = {x.name for x in table.decisions if x.role in (Role.NAME, Role.ID) or x.is_text}
    named -= {x.name for x in table.decisions if x.role is Role.TIME}
    numbered = [*map(_NUMBERED.fullmatch, some_cells(table.rows.names or []))]
    if numbered and (all(numbered) or ("" in named and not any(numbered))):
        named.add(STEM)  # which is the whole of a name that has no number, and no heading to go by
    columns = table.rows.info | ({STEM: _stems(table)} if STEM in named else {})
    for name, cells in columns.items():
        is_label = patterns.LABEL.fullmatch(name) or matches(name, [labels or ""])
        may_be_id = name and name in named and not is_label and not calendar(name)
        if may_be_id and _FEWEST_ROWS * len({*cells}) <= len(cells):
            ids, names = _numbered(cells)
            if ids.min() >= 0 and len(names) >= patterns.FEWEST_SUBJECTS:
                yield name, ids


def _stems(table: Table) -> list[str]:
    """Replicates are often named as m12_1, m12_2 and so on."""
    return [match[1] if (match := _NUMBERED.fullmatch(x)) else x for x in table.row_names]


def _numbered(cells: list[str]) -> tuple[Ints, list[str]]:
    """In the order in which they appear. A gap is -1."""
    codes, written = pd.factorize(np.asarray(cells, object), use_na_sentinel=False)
    texts = [None if is_missing(text) else text for text in map(as_text, written)]
    ids, names = pd.factorize(np.array(texts, object))
    return ids[codes], names.tolist()


def _are_alike(table: Table, ids: Ints) -> bool:
    place = pd.Series(ids).groupby(ids).cumcount().to_numpy()
    step = (place < _OF_EACH).sum() // _LOOKED_AT + 1
    rows = np.flatnonzero((place < _OF_EACH) & (ids % step == 0))
    columns = table.measured or [*range(table.values.shape[1])]
    values, ids = pd.DataFrame(held(table.values[rows], columns)[:, columns]), ids[rows]
    points = ((values - values.mean()) / values.std()).dropna(axis=1, how="all").fillna(0)
    residuals = points - points.groupby(ids).transform("mean")
    is_theirs = (residuals**2).sum() < (1 - _ALIKE) * (len(ids) - len({*ids}))
    if 2 * is_theirs.sum() <= len(is_theirs):  # the others may number the visits
        return False
    X = points.loc[:, is_theirs].to_numpy()
    apart = (X**2).sum(axis=1) - 2 * X @ X.T
    np.fill_diagonal(apart, np.inf)
    is_own, shares_an_id = ids[:, None] == ids, np.bincount(ids)[ids] > 1
    own, other = (np.where(side, apart, np.inf).min(axis=1) for side in (is_own, ~is_own))
    return bool((own < other - 1e-9)[shares_an_id].mean() > _ALIKE)


def _may_merge(plan: Plan, table: Table, ids: Ints) -> bool:
    """Labels and given clusters may be of the rows."""
    specs = [plan.keys[key] for key in ("labels", "clusters") if key in plan.keys]
    if any({*spec} - {"column", "rename", "caveat"} for spec in specs):
        return False
    columns = (table.rows.info[find(spec["column"], table.rows.info)] for spec in specs)
    return all(_is_constant(_numbered(cells)[0], ids) for cells in columns)


# --- One sample for each id.


def by_subject(table: Table, study: Mapping[str, Any]) -> tuple[Table, Ints]:
    """Of the rows that the study asks for. Also each row's sample, or -1."""
    conditions = study.get("where", ())
    kept, samples = meeting(table, conditions), np.full(len(table.values), -1)
    part = only(table, kept, is_square=False).copy()
    part.notes += [only_where(kept, conditions, "rows")] if conditions else []
    result, samples[kept] = merged(part, study["by"])
    if len(result.values) < 3:
        raise InputError(f"'{study['by']}' has under 3 different values. Give --by none.")
    varying = [*table.rows.info.keys() - result.rows.info]
    for spec in (study.get(key, {}) for key in ("labels", "clusters")):
        name = spec.get("column")
        if name and "path" not in spec and matches(name, varying):
            raise InputError(f"'{name}' differs within one '{study['by']}'. Give --by none.")
    return result, samples


def merged(table: Table, by: str, as_shares: Collection[str] | None = None) -> tuple[Table, Ints]:
    """Also each row's sample. By default, a category becomes shares if it differs within an id."""
    by = by if by == STEM else find(by, table.rows.info)
    ids, names = _numbered(_stems(table) if by == STEM else table.rows.info[by])
    if ids.min() < 0:
        raise InputError(
            f"row {table.rows.describe(int(ids.argmin()))} has no '{by}', so it belongs to no "
            f"sample. Fill it in, or give {option('where', f'{by}!=')}."
        )
    frame, firsts = pd.DataFrame(table.values), np.unique(ids, return_index=True)[1]
    means = frame.groupby(ids).mean().to_numpy(float, copy=True)
    for j, period in table.periods.items():
        means[:, j] = _mean_direction(frame[j], period, ids)
    headings, shares = table.columns.names or [], {}
    for j, levels in table.categories.items():
        varies = not _is_constant(frame[j].fillna(-1).to_numpy(), ids)
        if varies if as_shares is None else headings[j] in as_shares:
            shares[j] = levels
    info = {
        name: cells
        for name, cells in table.rows.info.items()
        if _is_constant(_numbered(cells)[0], ids)
    }
    rows = replace(Axis(info=info).take(firsts.tolist()), names=names)
    said = f"The {len(ids):,} rows were averaged into one sample for each '{by}'"
    said += ", and categories that varied became shares." if shares else "."
    notes = [*table.notes[1:], Step(f"{len(ids):,} rows averaged for each '{by}'", said)]
    result = replace(table, values=means, rows=rows, fields=[], obsm={}, notes=notes, facts={})
    result = _with_shares(result.without(1, [*shares]), table, shares, ids)
    result.notes.insert(0, "{:,} samples × {:,} features".format(*result.values.shape))
    return result, ids


def _is_constant(codes: np.ndarray, ids: Ints) -> bool:
    return bool((pd.Series(codes).where(codes >= 0).groupby(ids).nunique() <= 1).all())


def _mean_direction(column: pd.Series, period: float, ids: Ints) -> Floats:
    turns = column * (2 * math.pi / period)
    sines, cosines = (part(turns).groupby(ids).mean() for part in (np.sin, np.cos))
    means = np.arctan2(sines, cosines).to_numpy() * period / (2 * math.pi)
    return means if column.min() < 0 else means % period


def _with_shares(result: Table, table: Table, shares: dict[int, list[str]], ids: Ints) -> Table:
    """Of each id's rows, for each level. One of two levels will do."""
    columns, names, places = [result.values], [*(result.columns.names or ())], []
    for j, levels in shares.items():
        name, column = (table.columns.names or [])[j], pd.Series(table.values[:, j])
        for code in range(len(levels) == 2, len(levels)):
            columns.append((column == code).where(column.notna()).astype(float).groupby(ids).mean())
            names.append(f"{name} = {levels[code]}")
            places.append(table.column_places[j])
        result.shares = result.shares | {name: levels}
    if not shares:
        return result
    axis = Axis(names, places=np.r_[result.column_places, places])
    levels_left = {x: levels for x, levels in result.levels.items() if x not in result.shares}
    return replace(result, values=np.column_stack(columns), columns=axis, levels=levels_left)
