"""The answer as tables, and as clustered.h5ad."""

import math
import re
import warnings
from collections.abc import Collection, Sequence
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.distances.space import spans
from osil._core.partitions import overlaps
from osil._core.tables import natural_order, write_tsv
from osil._core.types import Floats, Ints
from osil._prepare.annotations import storable
from osil._prepare.prepare import HAS_COUNTS
from osil._prepare.prepared import Prepared
from osil._read.decisions import matches
from osil._read.table import as_text
from osil._report.doubts import technical_codes
from osil._report.markers import markers
from osil._report.stored import Answer
from osil._study.files import Files

# --- Which annotations the page and the figures show. People send those on, so free text stays out.


MOST_LEVELS, FEW_LEVELS = 100, 12  # a column with more names the samples; or of numbers, measures
_SHARED = 4  # samples that have the usual level, among more than a few levels


def shown_annotations(data: Prepared, study: dict[str, Any]) -> pd.DataFrame:
    """Categories, numbers that are no ids, and whatever the study names."""
    roles = {storable(name): role for name, role in study.get("roles", {}).items()}
    asked: list[str | None] = [
        name for name, role in roles.items() if role in ("annotation", "category")
    ]
    asked += [*study.get("conditions", ()), study.get("clusters", {}).get("column")]
    asked += [data.info.labels_column, data.info.batch, data.info.origin]
    ids = [name for name, role in roles.items() if role in ("id", "name")]
    circles = [name for name, role in roles.items() if role in ("angle", "clock")]

    def is_shown(name: str, column: pd.Series) -> bool:
        is_ours = re.fullmatch("osil_before.*", name) or column.equals(data.obs.get("label"))
        if is_ours or matches(name, [*filter(None, asked)]):
            return True
        if matches(name, circles):  # its sectors are among the features
            return False
        is_number = column.dtype.kind in "biuf" and not matches(name, ids)
        return is_number or _sorts_samples(column)

    return data.annotations[[name for name, x in data.annotations.items() if is_shown(name, x)]]


def _sorts_samples(column: pd.Series) -> bool:
    """Whether its usual value is shared. A remark that many rows repeat does not make it so."""
    sizes = column.astype(object).value_counts()
    shared = 2 if len(sizes) <= FEW_LEVELS else _SHARED
    return 0 < len(sizes) <= MOST_LEVELS and sizes.quantile(0.5, "lower") >= shared


# --- How the clusters fall among the annotations: their make-up, and counts summed for each sample.


_MOST_SUMS = 1000  # columns of the pseudobulk table, unless the study asks for it
_CONDITION = re.compile(
    r"(.*[ ._-])?(condition|stim(ulation)?|treat(ment|ed)?|disease|genotype|time(point)?|tissue)",
    re.IGNORECASE,
)


class Annotation(NamedTuple):
    levels: list[str]
    codes: Ints
    counts: Floats  # atoms × levels


class Pseudobulk(NamedTuple):
    by: list[str]
    counts: pd.DataFrame
    samples: pd.DataFrame


def categories(answer: Answer, table: pd.DataFrame, asked: Sequence[str]) -> dict[str, Annotation]:
    """The annotations that sort the samples: those asked for, labels and batches first."""
    data, annotations = answer.data, {}
    labels = [data.info.labels_column, "label"]
    first = [x for x in (*asked, *labels, *_sample_columns(answer)) if x in table]
    for name in dict.fromkeys([*map(str, first), *table]):
        codes, values = pd.factorize(table[name], use_na_sentinel=False)
        is_number = name not in first and table[name].dtype.kind in "iuf"
        most = min(FEW_LEVELS if is_number else MOST_LEVELS, data.n / 2)
        if name in asked or 1 < len(values) <= most:
            texts = [as_text(value) or "(none)" for value in values]
            levels = sorted({*texts}, key=natural_order)
            codes = pd.Index(levels, object).get_indexer(texts)[codes]
            annotations[name] = Annotation(levels, codes, overlaps(answer.atom_of, codes))
    return annotations


def _sample_columns(answer: Answer) -> list[str]:
    """Those whose names say that they tell specimens or conditions apart."""
    data = answer.data
    conditions = [*filter(_CONDITION.fullmatch, data.annotations)]
    return [
        *dict.fromkeys([*filter(None, [data.info.origin]), *technical_codes(data), *conditions])
    ]


def composition(answer: Answer, annotations: dict[str, Annotation]) -> pd.DataFrame:
    rows = []
    for name, (levels, codes, _) in annotations.items():
        counts = overlaps(answer.labels, codes)
        shares = [counts / counts.sum(axis=axis, keepdims=True) for axis in (1, 0)]
        for (i, j), size in np.ndenumerate(counts):
            cluster = answer.clusters["cluster"][i], answer.names[i]
            rows.append((name, levels[j], *cluster, int(size), *(share[i, j] for share in shares)))
    columns = ["annotation", "value", "cluster", "name", "samples"]
    return pd.DataFrame(rows, columns=[*columns, "share_of_cluster", "share_of_value"])


def pseudobulk(
    answer: Answer, annotations: dict[str, Annotation], asked: Sequence[str]
) -> Pseudobulk | None:
    """A column of summed counts for each cluster in each combination of the annotations."""
    data, by = answer.data, [*asked] or [x for x in _sample_columns(answer) if x in annotations]
    if not by or not data.info.has_counts:
        return None
    keys = np.column_stack([answer.labels, *(annotations[name].codes for name in by)])
    keys, sum_of, cells = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    if len(keys) > _MOST_SUMS and not asked:
        return None
    sum_of, sums = sum_of.ravel(), np.zeros((len(keys), len(data.feature_names)))
    for rows, block in data.feature_blocks(unlogged=True):
        codes = sum_of[rows]
        add = sparse.csr_array(
            (np.ones(len(codes)), (codes, np.arange(len(codes)))), (len(keys), len(codes))
        )
        part = (add @ block).tocoo()
        sums[part.row, part.col] += part.data
    samples = answer.clusters[["cluster", "name"]].iloc[keys[:, 0]].reset_index(drop=True)
    values = {
        x: np.array(annotations[x].levels, object)[codes]
        for x, codes in zip(by, keys.T[1:], strict=True)
    }
    heads = ["|".join(parts) for parts in zip(samples["name"], *values.values(), strict=True)]
    samples = samples.assign(cells=cells)
    samples = samples.join(pd.DataFrame(values).rename(columns={x: f"{x}_given" for x in samples}))
    samples.insert(0, "column", heads, allow_duplicates=True)
    counts = pd.DataFrame((sums if (sums % 1).any() else sums.astype(np.int64)).T, columns=heads)
    counts.insert(0, "gene", np.array(data.unique_feature_names, object))
    var = data.frame("varm/annotations")
    if var is not None and HAS_COUNTS in var:
        counts = counts[var[HAS_COUNTS].to_numpy(bool)]
    return Pseudobulk(by, counts, samples)


# --- Hand the answer back as tables.


_MARKER_COLUMNS = [
    *("method", "k", "cluster", "rank", "feature"),
    *("score", "mean_inside", "mean_outside", "column", "id", "name"),
]


def export(answer: Answer, files: Files) -> None:
    samples = answer.data.obs["sample"].to_numpy(object)
    columns = {
        "sample": samples,
        "cluster": answer.numbers,
        "name": answer.named_labels.astype(object),
        "path": answer.paths,
        "silhouette": answer.silhouette,
        "outlier": answer.outliers,
    }
    if answer.data.info.origin:
        columns["source"] = answer.data.annotations[answer.data.info.origin].to_numpy(object)
    write_tsv(pd.DataFrame(columns), files.output("clusters.tsv"))
    write_tsv(answer.data.dropped, files.output("dropped.tsv"))
    write_tsv(answer.named_tree, files.output("tree.tsv"))
    write_tsv(named_borders(answer), files.output("borders.tsv"))
    write_tsv(marker_table(answer), files.output("markers.tsv"))


def rows_table(answer: Answer) -> pd.DataFrame | None:
    """If the file's rows were averaged, each with its sample's cluster."""
    of_rows = answer.data.array("uns/of_rows")
    if of_rows is None:
        return None
    rows, names = np.flatnonzero(of_rows >= 0), answer.named_labels.astype(object)
    columns = {"sample": answer.data.obs["sample"].to_numpy(object), "cluster": answer.numbers}
    table = pd.DataFrame(columns | {"name": names}).iloc[of_rows[rows]]
    return table.set_axis(pd.Index(rows + 1, name="row")).reset_index()


def named_borders(answer: Answer) -> pd.DataFrame:
    names, borders = dict(enumerate(answer.names)), answer.borders
    return borders.assign(**{side: borders[side].map(names) for side in ("first", "second")})


def marker_table(answer: Answer) -> pd.DataFrame:
    """Each cluster against all other samples: the user's alone, or those of each level."""
    data, method = answer.data, "user" if answer.is_users else answer.method
    if not data.feature_names:
        return pd.DataFrame(columns=_MARKER_COLUMNS)

    @cache  # most clusters are in several levels
    def markers_of(atoms: tuple[bool, ...]) -> list[tuple[Any, ...]]:
        members, ids = np.array(atoms), data.feature_ids
        columns, scores, inside, outside = markers(answer.sums, members, ~members, data)
        return [
            (data.feature_names[j], score, inside.mean[j], outside.mean[j], j + 1, ids and ids[j])
            for j, score in zip(columns, scores, strict=True)
        ]

    rows, levels = [], ({} if answer.is_users else answer.levels) | {answer.k: answer.labels}
    for k, labels in levels.items():
        of_atom = answer.of_atoms(labels)
        for i in range(k):
            number = answer.clusters["cluster"][i] if k == answer.k else i
            name = answer.names[i] if k == answer.k else None
            for rank, marker in enumerate(markers_of(tuple(of_atom == i)), 1):
                rows.append((method, k, number, rank, *marker, name))
    return pd.DataFrame(rows, columns=_MARKER_COLUMNS)


# --- clustered.h5ad: what the user had, with the answer added.


_BLOCK = 2**21  # values that are copied at once


def write_clustered(
    answer: Answer, study: dict[str, Any], colours: list[str], prepared: Path, target: Path
) -> None:
    data = answer.data
    with h5py.File(prepared, locking=False) as source:
        theirs = anndata.io.read_elem(source["uns/own"])
        obs, obsm, uns = data.annotations, theirs["obsm"], theirs["uns"]
        # What an earlier round computed is replaced; the clusters that it found are kept.
        earlier = uns.pop("osil", None)
        earlier = [*earlier.get("computed", ())] if isinstance(earlier, dict) else []
        computed = _embeddings(data, study, obsm.keys() - earlier)
        columns = _columns(answer)
        renamed = {name: _free(f"{name}_before", obs) for name in columns if name in obs}
        if "osil" in renamed and "osil_colors" in uns:
            uns[f"{renamed['osil']}_colors"] = uns["osil_colors"]
        obs = obs.rename(columns=renamed).assign(**columns)
        obs.index = pd.Index(data.obs["sample"].to_numpy(object))
        uns["osil_colors"] = np.array(colours, object)
        uns["osil"] = _summary(answer, study) | {"computed": np.array([*computed], str)}
        if data.has_genes:  # scanpy's fold changes undo the logarithm
            uns["log1p"] = {} if data.info.log_base == math.e else {"base": data.info.log_base}
        with (
            warnings.catch_warnings(),
            anndata.settings.override(allow_write_nullable_strings=False),
        ):
            warnings.filterwarnings("ignore", ".* names are not unique|Suffix used")  # their own
            obsm = {key: _indexed(value, obs.index) for key, value in obsm.items()} | computed
            parts = _widely_readable({"obs": obs, "var": _var(data), "obsm": obsm, "uns": uns})
            anndata.AnnData(**parts).write_h5ad(target)
        with h5py.File(target, "a", locking=False) as file:
            if data.feature_names:
                file.pop("X", None)
                source.copy("X", file)  # without loading it
            for name, layer in source.get("layers", {}).items():
                _copy_counts(layer, file.require_group("layers").create_group(name))


def _widely_readable(value: Any) -> Any:
    """With no nullable strings and no None, which anndata 0.10 and R's readers cannot open."""
    if isinstance(value, dict):
        return {key: _widely_readable(part) for key, part in value.items() if part is not None}
    if isinstance(value, pd.DataFrame):
        columns = {name: _widely_readable(column.array) for name, column in value.items()}
        index = _widely_readable(value.index)
        return pd.DataFrame(
            {x: pd.Series(values, index, values.dtype) for x, values in columns.items()}, index
        )
    if isinstance(value, pd.Categorical):
        return pd.Categorical.from_codes(
            value.codes, _widely_readable(value.categories), value.ordered
        )
    if isinstance(getattr(value, "dtype", None), pd.StringDtype):
        texts = pd.Index(value, object, name=getattr(value, "name", None))
        if texts.hasnans:  # only a category can have gaps
            return pd.Categorical(texts, pd.Index(texts.dropna().unique(), object))
        return texts if isinstance(value, pd.Index) else texts.to_numpy()
    return value


def _columns(answer: Answer) -> dict[str, Any]:
    return {
        "osil": answer.named_labels,
        "osil_path": answer.paths,
        "osil_silhouette": answer.silhouette,
        "osil_outlier": answer.outliers,
    }


def _summary(answer: Answer, study: dict[str, Any]) -> dict[str, Any]:
    return {
        "tree": answer.named_tree,
        "method": answer.method,
        "n_clusters": answer.k,
        "asw": answer.record["asw"],
        "well_separated": answer.well_separated,
        "structure": answer.structure,
        "kind": study["kind"],
    }


def _free(name: str, taken: Collection[str]) -> str:
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(candidate for candidate in names if candidate not in taken)


def _indexed(value: Any, index: pd.Index) -> Any:
    return value.set_axis(index) if isinstance(value, pd.DataFrame) else value


def _embeddings(data: Prepared, study: dict[str, Any], theirs: Collection[str]) -> dict[str, Any]:
    """Under scanpy's names, unless the file has those."""
    computed = {}
    if not data.info.own_embedding:
        picture = "umap" if data.info.axes[0].startswith("UMAP") else "embedding"
        computed[picture] = data.array("obsm/embedding")
    if "expression" in study:
        given = study["expression"].get("obsm")
        if not given:
            computed["pca"] = data.array("obsm/uncorrected") if data.info.batch else data.points
        if data.info.batch:
            computed[f"{(given or 'pca').removeprefix('X_')}_harmony"] = data.points
    return {
        f"X_{name}" if f"X_{name}" not in theirs else _free(f"X_osil_{name}", theirs): values
        for name, values in computed.items()
    }


def _var(data: Prepared) -> pd.DataFrame:
    theirs, index = data.frame("varm/annotations"), pd.Index(data.unique_feature_names, object)
    var = pd.DataFrame(index=index) if theirs is None else theirs.set_axis(index)
    if data.feature_ids and "gene_ids" not in var:
        var["gene_ids"] = data.feature_ids
    return var


def _copy_counts(source: h5py.Group, target: h5py.Group) -> None:
    """As floats, since sums of the small type that they were kept in would overflow."""
    target.attrs.update(source.attrs)
    for part in ("indices", "indptr"):
        source.copy(part, target)
    stored = source["data"]
    values = target.create_dataset("data", stored.shape, np.promote_types(stored.dtype, "f4"))
    for span in spans(0, len(stored), _BLOCK):
        values[span] = stored[span]
