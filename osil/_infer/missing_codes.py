"""Numbers that stand for a missing value."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from osil._core.errors import InputError
from osil._infer import patterns
from osil._read.decisions import Step, option
from osil._read.schema import keys_of, number_column
from osil._read.table import Table

_NINES = re.compile(r"-?99+(\.9+)?|-9(\.9+)?|-?(8888+|7777+)|-888|-777|-999\.25")
_SURVEY = (-999, -99, -9, -8, -7, 77, 88, 97, 98, 99, 997, 998, 999)  # for "no answer"
_FILLS = (32767, 32768, 65535, 2147483647, 2147483648)  # the ends of integer types
_HUGE = (1e20, 1e30, 1e35, 1e36, 9.96921e36, 1e37, 1e38, 3.4028235e38)  # fill values of floats
_MOST_FEATURES = 100  # with more, some feature has a lone 99 by chance
_RARE, _CEILING = 0.15, 0.03  # shares of the values: most for the codes, least for a scale's end
_FEWEST_KINDS = 8  # rows and columns, before empty cells may be species that were not seen
_MANY_BLANKS = 0.3  # of the cells, beyond which they may be zeros
_FAINTEST = 8  # in log2, the least intensity; the logarithms of counts begin lower
Code = float | str  # for the whole table, or as COLUMN=NUMBER


def shown(codes: Sequence[Code]) -> str:
    return ", ".join(code if isinstance(code, str) else f"{code:.7g}" for code in codes)


def _remedy(*codes: Code) -> str:
    options = " ".join(option("missing", shown([code])) for code in codes)
    return f"Give {options} if it marks a gap, or --missing none if it is real."


def with_gaps_for(table: Table, codes: Sequence[Code] | None) -> Table:
    if not codes or sparse.issparse(table.values):
        return table
    values, gaps = table.values, np.zeros(table.values.shape, bool)
    for code in codes:
        column, _, number = str(code).rpartition("=")
        which = number_column(table, column) if column else slice(None)
        if which is not None:  # or else it is a category
            gaps[:, which] |= values[:, which] == float(number)
    table.values, table.missing, table.facts = np.where(gaps, np.nan, values), [*codes], {}
    said = f"Values of {shown(codes)} ({gaps.sum():,} of them) were taken as missing."
    table.notes.append(Step(f"{gaps.sum():,} value(s) read as missing ({shown(codes)})", said))
    return table


def obvious_codes(table: Table, kind: str) -> Sequence[Code]:
    """An archive's -9999 in a series; or a survey's 99 among answers on a short scale."""
    table = table.without(1, [*table.categories])
    values = table.values
    if values.dtype.kind == "b" or not values.size or np.isnan(values).all():
        return []
    if kind == "series":
        low = float(np.nanmin(values))
        return [low] if low <= -99 and _verdict(values, low, alone=True) == "sure" else []
    if kind == "expression":
        return [0.0] if _are_zeros_unseen(values) else []
    if kind != "features" or not 2 < values.shape[1] <= 10 * _MOST_FEATURES:
        return []
    return sorted({*_survey_codes(table), *_beside_the_scale(values)})


def _are_zeros_unseen(values: np.ndarray) -> bool:
    """Logged intensities lie far above 0, which then stands for a protein that was not seen."""
    zeros = values == 0
    if not 0 < zeros.mean() < 1 / 2 or np.nanmin(values) < 0 or patterns.looks_like_counts(values):
        return False
    seen = np.where(values > 0, values, np.inf)
    if not seen.min() > max(np.nanmax(values) / 4, _FAINTEST):
        return False
    # Among the logarithms of counts, a sample's least value recurs: it is that of one read.
    recurs = ((seen == seen.min(axis, keepdims=True)).sum(axis) > 1 for axis in (0, 1))
    return all(x.mean() < 1 / 2 for x in recurs)


def _survey_codes(table: Table) -> list[float]:
    values = table.values
    coded = np.isin(values, _SURVEY)
    if not coded.any():
        return []
    answered = np.isin(values, range(11)) | np.isnan(values)
    is_scale = (coded | answered).all(axis=0) & (answered.mean(axis=0) > 0.5)
    if is_scale.mean() < 0.5 or (values[:, is_scale] == 0).mean() > 0.5:  # those are counts
        return []
    codes = np.unique(values[:, is_scale][coded[:, is_scale]]).tolist()
    elsewhere = np.isin(values, codes) & ~is_scale
    if elsewhere.any():
        i, j = divmod(int(elsewhere.argmax()), values.shape[1])
        first = (is_scale & (values == codes[0]).any(axis=0)).argmax()
        for_one = option("missing", f"{keys_of(table)[first]}={codes[0]:g}")
        raise InputError(
            f"{values[i, j]:g} is a code for a missing answer in some columns, but may be real in "
            f"{table.place(i, j)}. {_remedy(*codes)} For only those columns, write them as "
            f"{for_one} and so on."
        )
    return codes


def _beside_the_scale(values: np.ndarray) -> list[float]:
    """Small codes could be real, so they count only if the whole table's range leaves them out."""
    known = values[~np.isnan(values)]
    if known.min() == -9 and 1 < (known <= 0).sum() == (known == -9).sum() < _RARE * len(known):
        return [-9.0]
    levels, counts = np.unique(known[:100_000], return_counts=True)
    inside = (levels >= 0) & (levels < 8)
    scale, codes = levels[inside], levels[~inside & (np.abs(levels) < 10)]
    others = np.setdiff1d(levels, [*scale, *codes, *_SURVEY])
    if len(scale) < 2 or len(others) or (levels % 1).any() or (np.diff(scale) != 1).any():
        return []
    # Counts taper off, where a scale has a ceiling.
    if counts[inside][-1] < _CEILING * counts.sum() or counts[~inside].sum() > _RARE * counts.sum():
        return []
    genotypes = scale.tolist() == [0, 1, 2] and codes.tolist() == [-1]
    apart = np.maximum(scale[0] - codes, codes - scale[-1]) > 1
    repeated = np.isin(known, codes).sum() > 1
    return codes.tolist() if repeated and (genotypes or apart.all()) else []


def with_zeros_for_blanks(table: Table, is_asked: bool) -> Table:
    values = table.values
    if values.dtype.kind != "f" or sparse.issparse(values) or table.long:
        return table
    if is_asked or (not table.missing and _are_blanks_zeros(table)):
        blank = np.isnan(values)
        blank[:, [*table.categories]] = False
        table.values, table.blank_is_zero = np.where(blank, 0, values), True
        which = f"{blank.sum():,} empty cells"
        table.notes.append(Step(f"{which} read as 0", f"The {which} were taken as 0."))
    return table


def _are_blanks_zeros(table: Table) -> bool:
    """Field sheets leave a cell empty if a species was not seen, and so have no 0."""
    values = table.values
    if min(values.shape) < _FEWEST_KINDS or not _MANY_BLANKS < np.isnan(values).mean() < 1:
        return False
    counts = values[~np.isnan(values)]
    if patterns.of_taxa(table.rows) or patterns.of_taxa(table.columns):
        return bool(0 < counts.min() <= 1)
    ones = (counts == 1).mean() > _CEILING  # as among counts, and not among scores
    return bool(ones and counts.min() == 1 and counts.max() > 10 and not (counts % 1).any())


def check_codes(table: Table, samples_in: str, may_refuse: bool) -> None:
    """A code is the highest or lowest value, of the table or a feature, and far from the next."""
    if table.values.dtype.kind == "b" or not table.values.size:
        return
    features = table.values.T if samples_in == "rows" else table.values
    parts = [*enumerate(features)] if 1 < len(features) <= _MOST_FEATURES else []
    doubts: dict[float, str] = {}
    lows, highs = (extreme.reduce(features, axis=1) for extreme in (np.fmin, np.fmax))
    for feature, values in [(None, features), *parts]:
        which = slice(None) if feature is None else [feature]
        ends = np.fmin.reduce(lows[which]), np.fmax.reduce(highs[which])
        if feature in table.categories or np.isnan(ends[0]):
            continue
        for code in ends:
            verdict = _verdict(values, code, alone=feature is None)
            if verdict:
                cells = table.values == code
                if feature is not None:
                    is_feature = np.arange(len(features)) == feature
                    cells &= is_feature if samples_in == "rows" else is_feature[:, None]
                place = table.place(*divmod(int(cells.argmax()), cells.shape[1]))
                if verdict == "sure" and may_refuse:
                    raise InputError(
                        f"{place} is {code:.7g}, a code for a missing value. {_remedy(code)}"
                    )
                doubts.setdefault(code, place)
    for code, place in doubts.items():
        message = f"{code:.7g}, as in {place}, lies far from the other values, and may be a code"
        warnings.warn(f"{message} for a missing value. {_remedy(code)}", stacklevel=2)


def _verdict(values: np.ndarray, code: float, alone: bool) -> str | None:
    size = abs(float(code))
    fill = size in _FILLS or bool(np.isclose(size, _HUGE, rtol=1e-4).any())
    known = fill or bool(_NINES.fullmatch(f"{code:.7g}"))
    if not code or (not known and (code % 1 or values.size > 10**7)):
        return None
    repeats = int((values == code).sum())
    if not known and repeats < 3:
        return None
    rest = values[(values != code) & ~np.isnan(values)].astype(float)
    if not rest.size:
        return None
    gap, spread = np.abs(rest - code).min(), np.ptp(rest)
    varied = len(np.unique(rest[:: rest.size // 1000 + 1])) >= 5
    if not known:  # a group of equal samples shares other values too, but rarely so far out
        lone_sign = code == -1 and rest.min() > 0 and gap > spread / 2
        return "likely" if varied and (lone_sign or gap > 10 * spread) else None
    if alone and code <= -99 and gap > size / 2:
        return "sure"
    unusual = code % 1 != 0 or code < 0 or size >= 9999
    if unusual and size > 10 and gap > 3 * spread and (alone or varied):
        return "sure"
    lone_sign = code < 0 <= rest.min()
    far = gap > (spread / 2 if unusual or repeats > 1 else 3 * spread)
    return "likely" if lone_sign or (far and (varied or repeats > 1) and spread > 0) else None
