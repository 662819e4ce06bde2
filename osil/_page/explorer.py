"""The data behind the picture: some samples, and what they can be coloured by."""

import base64
import zlib
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._autosil.samples import some
from osil._base.partitions import groups_of
from osil._base.types import Floats, Ints
from osil._distances.space import blocks
from osil._page.colours import many_colours
from osil._page.geography import Map
from osil._page.groups import Groups, number
from osil._prepare.prepared import Prepared

_DRAWN = 15_000
_OF_EACH_LEAF = 20
_VALUES = 4_000_000  # that are not zero; each takes about a byte and a half of the page
_FEATURE_STEPS, _STEPS, _MISSING = 15, 254, 255
_CATEGORIES = 60


def drawn_samples(leaf_of: Ints) -> Ints:
    """A random part, and some of every group."""
    every = np.arange(len(leaf_of))
    if len(every) <= _DRAWN:
        return every
    leaves = groups_of(every, leaf_of)
    each = max(min(_OF_EACH_LEAF, _DRAWN // 2 // len(leaves)), 1)
    parts = [some(every, max(_DRAWN - each * len(leaves), 1)), *(some(x, each) for x in leaves)]
    return np.unique(np.concatenate(parts))


def explorer_data(groups: Groups, drawn: Ints, chart: Map | None) -> dict[str, Any]:
    answer, data = groups.answer, groups.data
    annotations = data.annotations.iloc[drawn].items()
    return {
        "planes": planes(data, drawn, chart),
        "samples": data.obs["sample"].iloc[drawn].tolist(),
        "leaves": answer.record["leaves"],
        "leaf": answer.leaf_of[drawn].tolist(),
        "groups": groups.described,
        "palette": many_colours(max(answer.k, _CATEGORIES + 1)),
        "silhouette": _scales(answer.silhouette[None, drawn], _STEPS, [[-1.0], [1.0]])[0],
        "annotations": [[name, _annotation(column)] for name, column in annotations],
        "features": data.feature_names,
        "held": _features(groups, drawn),
    }


def planes(data: Prepared, drawn: Ints, chart: Map | None) -> list[dict[str, Any]]:
    """As scatter.js draws them. The map comes first."""
    axes = data.info.axes
    embedding = _plane(" and ".join(axes), data.array("obsm/embedding")[drawn], axes)
    if chart is None:
        return [embedding]
    return [_plane("Map", chart.xy[drawn], ("Longitude", "Latitude"), chart), embedding]


def _plane(name: str, xy: Floats, axes: Any, chart: Map | None = None) -> dict[str, Any]:
    """In a unit square."""
    low, high = chart.view if chart else (xy.min(axis=0), xy.max(axis=0))

    def fitted(points: Floats) -> list[float]:
        return ((points - low) / np.where(high > low, high - low, 1)).round(4).ravel().tolist()

    lines = [fitted(line) for line in chart.lines] if chart else []
    return {"name": name, "axes": axes, "xy": fitted(xy), "lines": lines}


def _packed(codes: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(codes.astype(np.uint8).tobytes(), 1)).decode()


def _scales(rows: Floats, steps: int, ends: Any = None) -> list[dict[str, Any]]:
    """Each row from its lowest value, which alone has the code 0, to its highest."""
    low, high = np.nan_to_num(ends or [x.reduce(rows, axis=1) for x in (np.fmin, np.fmax)])
    spans = np.where(high > low, high - low, 1)
    codes = np.ceil((rows - low[:, None]) * (steps / spans)[:, None] - 1e-4)
    codes[~np.isfinite(codes)] = _MISSING
    return [
        {"codes": _packed(own), "steps": steps, "ends": [number(first), number(last)]}
        for own, first, last in zip(codes, low.tolist(), high.tolist(), strict=True)
    ]


def _annotation(column: pd.Series) -> dict[str, Any]:
    if column.dtype.kind in "iuf" and column.nunique() > _CATEGORIES // 5:
        return _scales(column.to_numpy(float, na_value=np.nan)[None], _STEPS)[0]
    texts = column.astype(object).map(str).where(column.notna())
    levels = sorted(texts.value_counts().index[:_CATEGORIES], key=lambda x: (x.zfill(9), x))
    codes = pd.Index(levels).get_indexer(texts)
    return {"codes": _packed(np.where(codes < 0, _MISSING, codes)), "levels": levels}


def _features(groups: Groups, drawn: Ints) -> dict[int, dict[str, Any]]:
    """Markers first, and then the most variable, for as long as there is room."""
    if not groups.data.feature_names:
        return {}
    overall, place = groups.overall, np.full(len(groups.data.feature_names), np.inf)
    lists = [[j for j, *_ in row["apart"]] for row in groups.described]
    for columns in [*lists, *(own.columns.tolist() for own in groups.cluster_markers)]:
        place[columns] = np.minimum(place[columns], np.arange(len(columns)))
    order = np.lexsort((-np.nan_to_num(overall.variance), place))
    # A feature costs something even if it is all zeros.
    costs = (np.nan_to_num(overall.share[order]) + 0.005) * len(drawn)
    columns = order[costs.cumsum() <= _VALUES]
    values = groups.data.feature_values(drawn, columns)
    rows = values.T.tocsr() if sparse.issparse(values) else values.T
    found = []
    for piece in blocks(len(columns), len(drawn)):
        block = rows[piece]
        found += _scales(block.toarray() if sparse.issparse(block) else block, _FEATURE_STEPS)
    return dict(zip(columns.tolist(), found, strict=True))
