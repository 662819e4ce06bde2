"""The data behind the picture: some samples, and what they can be coloured by."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._autosil.samples import subsample
from osil._core.distances.space import blocks
from osil._core.partitions import groups_of, local_maxima, only_splits_off_outliers
from osil._core.types import Floats, Ints
from osil._report.formatting import decimals_for, many_colours, matched, number
from osil._report.geography import Map, planes
from osil._report.members import count_rows, tree_digest
from osil._report.stored import Answer
from osil._report.text import Groups
from osil._study.files import digest

_DRAWN = 15_000  # samples in the picture, at most
_LISTED = 200_000  # up to so many samples, the lists and the search have them all
_OF_EACH_LEAF = 20  # samples that are drawn, however rare their group
_VALUES = 4_000_000  # that are not zero; each takes about a byte and a half of the page
_FEATURE_STEPS, _STEPS = 15, 254  # shades of a feature, and of an annotation; few pack better
_MISSING = 255  # the code of a gap
_CATEGORIES = 60  # levels of an annotation that get a colour
_MOST_DECIMALS = 20  # that a browser prints


def drawn_samples(answer: Answer) -> Ints:
    """A random part, some of every group, and each cluster's most central one."""
    every = np.arange(answer.data.n)
    if len(every) <= _DRAWN:
        return every
    leaves = groups_of(every, answer.atom_of)
    each = max(min(_OF_EACH_LEAF, _DRAWN // 2 // len(leaves)), 1)
    parts = [
        subsample(every, max(_DRAWN - each * len(leaves) - answer.k, 1)),
        *(subsample(x, each) for x in leaves),
        answer.centres,
    ]
    return np.unique(np.concatenate(parts))


def explorer_data(
    groups: Groups, study: dict[str, Any], drawn: Ints, chart: Map | None, checksums: Any
) -> dict[str, Any]:
    answer, data = groups.answer, groups.data
    annotations, columns = groups.annotations.iloc[drawn].items(), _held_columns(groups, len(drawn))
    has_only_numbers = not data.info.has_names or count_rows(data.obs["sample"])
    return {
        "study": study["name"],
        "tree": tree_digest(data.obs["sample"], answer.paths),
        # A row's number tells a sample only in the same file.
        "known_by": digest(checksums) if has_only_numbers else "name",
        "unit": study["unit"],
        "feature": "gene" if data.has_genes else "time" if data.info.over_time else "feature",
        "planes": planes(data, drawn, chart),
        "samples": data.obs["sample"].iloc[drawn].tolist(),
        "atom": answer.atom_of[drawn].tolist(),
        "atoms": _atoms(answer),
        "leaves": answer.record["leaves"],
        "groups": groups.described,
        "clusters": groups.described_clusters,
        "centres": drawn.searchsorted(answer.centres).tolist(),
        "k": len(answer.found_clusters),
        "steps": _steps(answer, drawn),
        "lists_all": data.n <= _LISTED,
        "everyone": _everyone(answer, np.arange(data.n) if data.n <= _LISTED else drawn, drawn),
        "categories": [
            {
                "name": name,
                "levels": category.levels,
                "counts": category.counts.astype(int).tolist(),
            }
            for name, category in groups.categories.items()
        ],
        "palette": many_colours(answer.k + _CATEGORIES),
        "silhouette": _scales(answer.silhouette[None, drawn], _STEPS, [[-1.0], [1.0]])[0],
        "annotations": [[name, _annotation(column)] for name, column in annotations],
        "features": data.feature_names,
        "held": _features(groups, drawn, columns) if len(columns) else {},
        "levels": _levels(groups, columns) if len(columns) else [],
    }


def _steps(answer: Answer, drawn: Ints) -> list[dict[str, Any]]:
    """The other numbers of clusters. Each keeps the colour of the cluster that it is most like."""
    steps, search = answer.record["steps"], answer.record["search"]
    peaks, notes = local_maxima({step["k"]: step["asw"] for step in steps}), {}
    if search and search["types"] < search["k"]:
        notes = {search["types"]: "types", search["k"]: "subtypes"}
    elif search:
        notes = {search["k"]: "AutoSil's own"}
    palette, shown = many_colours(len(answer.found_clusters) + steps[-1]["k"]), []
    for step, labels in zip(steps, answer.steps.astype(np.int64), strict=True):
        note = "outliers" if only_splits_off_outliers(labels) else ""
        view = {
            "isPeak": step["k"] in peaks,
            "note": notes.get(step["k"], note),
            "sizes": np.bincount(labels).tolist(),
            "paints": [palette[i] for i in matched(answer.found_labels, labels)],
            "codes": _deflated(labels[drawn].astype("<u2").tobytes()),
        }
        shown.append(step | view)
    return shown


def _atoms(answer: Answer) -> list[dict[str, Any]]:
    first, sizes = np.unique(answer.atom_of, return_index=True, return_counts=True)[1:]
    unedited = answer.found_clusters["name"].to_numpy()[answer.found_labels[first]]
    columns = {"leaf": answer.leaf_of_atom, "cluster": answer.cluster_of_atom}
    return pd.DataFrame(columns | {"size": sizes, "found": unedited}).to_dict("records")


def _everyone(answer: Answer, listed: Ints, drawn: Ints) -> str:
    """For the lists and the search. Widths are in hundredths, and one below 0 stays so."""
    widths = answer.silhouette[listed]
    widths = np.where(widths < 0, np.minimum((100 * widths).round(), -1), (100 * widths).round())
    columns = {
        "samples": answer.data.obs["sample"].iloc[listed].tolist(),
        "atom": answer.atom_of[listed].tolist(),
        "width": [None if math.isnan(width) else int(width) for width in widths.tolist()],
        "outliers": np.flatnonzero(answer.outliers[listed]).tolist(),
        "drawn": listed.searchsorted(drawn).tolist(),
    }
    return _deflated(json.dumps(columns, separators=(",", ":")).encode())


def _packed(codes: np.ndarray) -> str:
    """As runs of equal bytes, which is quicker and, with so many zeros, a third smaller."""
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    packed = packer.compress(codes.astype(np.uint8).tobytes()) + packer.flush()
    return base64.b64encode(packed).decode()


def _deflated(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 1)).decode()


def _scales(rows: Any, steps: int, ends: Any = None) -> list[dict[str, Any]]:
    """Each row from its lowest value, which alone has the code 0, to its highest."""
    if sparse.issparse(rows) and rows.data.min(initial=0) >= 0:
        low, high = (extreme(axis=1).toarray().ravel() for extreme in (rows.min, rows.max))
        row_of = np.arange(len(low)).repeat(np.diff(rows.indptr))
        stored = _codes(rows.data, low[row_of], high[row_of], steps)  # a zero has the code 0
        codes = sparse.csr_matrix((stored, rows.indices, rows.indptr), rows.shape).toarray()
    else:
        rows = rows.toarray() if sparse.issparse(rows) else rows
        low, high = np.nan_to_num(ends or [x.reduce(rows, axis=1) for x in (np.fmin, np.fmax)])
        codes = _codes(rows, low[:, None], high[:, None], steps)
    ranges = zip(low.tolist(), high.tolist(), decimals_for(np.array([low, high])), strict=True)
    return [
        {"codes": _packed(row), "steps": steps, "ends": [number(x, digits) for x in span]}
        for row, (*span, digits) in zip(codes, ranges, strict=True)
    ]


def _codes(values: Floats, low: Floats, high: Floats, steps: int) -> np.ndarray:
    codes = np.ceil((values - low) * (steps / np.where(high > low, high - low, 1)) - 1e-4)
    return np.where(np.isfinite(codes), codes, _MISSING).astype(np.uint8)


def _annotation(column: pd.Series) -> dict[str, Any]:
    if column.dtype.kind in "iuf" and column.nunique() > _CATEGORIES // 5:
        return _scales(column.to_numpy(float, na_value=np.nan)[None], _STEPS)[0]
    texts = column.astype(object).map(str).where(column.notna())
    levels = sorted(texts.value_counts().index[:_CATEGORIES], key=lambda x: (x.zfill(9), x))
    codes = pd.Index(levels).get_indexer(texts)
    return {"codes": _packed(np.where(codes < 0, _MISSING, codes)), "levels": levels}


def _held_columns(groups: Groups, samples: int) -> Ints:
    """The study's own list; then markers, and the most variable, for as long as there is room."""
    if not groups.data.feature_names:
        return np.empty(0, np.int64)
    overall, place = groups.overall, np.full(len(groups.data.feature_names), np.inf)
    lists = [[j for j, *_ in row["apart"]] for row in groups.described]
    for columns in [*lists, *(markers.columns.tolist() for markers in groups.cluster_markers)]:
        place[columns] = np.minimum(place[columns], np.arange(len(columns)))
    place[groups.asked_columns] = -1
    order = np.lexsort((-np.nan_to_num(overall.variance), place))
    # A feature costs something even if it is all zeros.
    costs = (np.nan_to_num(overall.share[order]) + 0.005) * samples
    return order[(costs.cumsum() <= _VALUES) | (place[order] < 0)]


def _features(groups: Groups, drawn: Ints, columns: Ints) -> dict[int, dict[str, Any]]:
    values = groups.data.feature_values(drawn, columns)
    rows = values.T.tocsr() if sparse.issparse(values) else values.T
    scales = []
    for piece in blocks(len(columns), len(drawn)):
        scales += _scales(rows[piece], _FEATURE_STEPS)
    decimals = groups.decimals.clip(max=_MOST_DECIMALS).tolist()
    return {
        j: scale | {"place": place, "decimals": decimals[j], "isShare": groups.as_share(j)}
        for place, (j, scale) in enumerate(zip(columns.tolist(), scales, strict=True))
    }


def _levels(groups: Groups, columns: Ints) -> list[str]:
    """The means and the percentages, as held features × clusters. Rounded, they pack well."""
    _, means, _, shares = (part[:, columns] for part in groups.by_cluster)
    scale = 10.0 ** groups.decimals[columns].clip(max=_MOST_DECIMALS)
    means = (means * scale).round() / scale
    return [
        _deflated(means.T.astype("<f8").tobytes()),
        _packed(np.nan_to_num(100 * shares.T).round()),
    ]
