"""R's files: matrices, data frames, and Seurat's and Bioconductor's objects."""

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.errors import InputError, require
from osil._read.decisions import Step, choose_one, find
from osil._read.formats.anndata import declare_feature_types
from osil._read.formats.shared import R_CLASSES, from_frame, refusal
from osil._read.options import Source
from osil._read.table import Axis, Table, as_text
from osil._read.vocabulary import coordinates

# --- R's objects, from the tree that rdata parses. Nothing in them is run.
#
# rdata's own conversion drops the names of text vectors and fails on a function anywhere in the
# file. This looks only at the object that is wanted.


_NUMBERS = ("LGL", "INT", "REAL")


class RObject:
    def __init__(self, node: Any) -> None:
        self._node = _resolved(node)
        self.type: str = self._node.info.type.name

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        return dict(_pairs(self._node.attributes))

    def texts(self, attribute: str) -> list[str] | None:
        stored = self.attributes.get(attribute)
        return None if stored is None else stored.as_names()

    @property
    def classes(self) -> list[str]:
        return self.texts("class") or []

    def slot(self, *path: str) -> "RObject | None":
        """Of an S4 object, or of its slots in turn. R stores NULL there as a symbol."""
        part = (self.attributes | self._fields).get(path[0])
        if part is None or part.type == "SYM":
            return None
        return part.slot(*path[1:]) if path[1:] else part

    @property
    def _fields(self) -> dict[str, "RObject"]:
        """Of a reference class, which held an experiment's assays until 2019."""
        environment = self.attributes.get(".xData")
        if environment is None or environment.type != "ENV":
            return {}
        pairs = (x for bucket in environment.stored.hash_table.value or () for x in _pairs(bucket))
        return {name[3:]: value for name, value in pairs if name.startswith(".->")}

    @property
    def is_vector(self) -> bool:
        return self.type in (*_NUMBERS, "STR")

    @property
    def is_code(self) -> bool:
        return self.type not in (*_NUMBERS, "STR", "VEC", "LIST", "S4", "CPLX")

    @property
    def parts(self) -> list[tuple[str, "RObject"]]:
        """Of a list, a data frame or a workspace. One with no name is called by its number."""
        if self.type == "LIST":
            return _pairs(self._node)
        if self.type != "VEC":
            return []
        items = [RObject(item) for item in self._node.value]
        names = self.texts("names") or [""] * len(items)
        return [
            (name or str(i), item)
            for i, (name, item) in enumerate(zip(names, items, strict=True), 1)
        ]

    @property
    def stored(self) -> Any:
        return self._node.value

    def numbers(self) -> np.ndarray | None:
        """Flat, with NaN for NA."""
        if self.type not in _NUMBERS:
            return None
        if "integer64" in self.classes:  # integers in the bits of doubles
            whole = np.asarray(self.stored).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        values = np.ma.filled(np.ma.asarray(self.stored).astype(float), np.nan)
        return np.where(np.isnan(values), np.nan, values)  # NumPy would warn of R's own NaN

    def strings(self) -> list[str | None]:
        return [_string(item) for item in self._node.value]

    def as_names(self) -> list[str] | None:
        if self.type == "STR":
            return ["NA" if name is None else name for name in self.strings()]
        return [str(name) for name in self.stored] if self.type in _NUMBERS else None

    def column(self) -> Any:
        """A vector in the pandas type that matches its class."""
        if self.type == "STR":
            return np.array(self.strings(), object)
        values = self.numbers()
        if values is None:
            return np.array([f"<{part.type.lower()}>" for _, part in self.parts], object)
        if "factor" in self.classes:
            codes, levels = np.nan_to_num(values).astype(int) - 1, self.texts("levels")
            return pd.Categorical.from_codes(codes, levels, "ordered" in self.classes)
        if {"Date", "POSIXct"} & set(self.classes):
            seconds = values * (86_400 if "Date" in self.classes else 1)
            return np.where(np.isfinite(seconds), seconds, np.nan).astype("datetime64[s]")
        return values


def _resolved(node: Any) -> Any:
    while node.info.type.name == "REF":
        node = node.referenced_object
    return node


def _string(node: Any) -> str | None:
    node = _resolved(node)
    if node.info.type.name == "SYM":
        return _string(node.value)
    convert = require("rdata", "Reading R files").conversion.convert_char
    text = convert(node, default_encoding="utf-8")
    return text.decode("latin-1") if isinstance(text, bytes) else text


def _pairs(node: Any) -> list[tuple[str, RObject]]:
    pairs = []
    while node is not None and (node := _resolved(node)).info.type.name == "LIST":
        pairs.append((str(node.tag and _string(node.tag)), RObject(node.value[0])))
        node = node.value[1]
    return pairs


# --- R's matrices and data frames, as tables.


def as_table(r_object: RObject) -> Table:
    classes, slots = r_object.classes, r_object.attributes
    if "data.frame" in classes:
        return from_frame(as_frame(r_object), [])
    if r_object.type == "S4" and classes[:1] in (["dgCMatrix"], ["dgTMatrix"], ["dgRMatrix"]):
        return Table(_sparse(slots), *_axes(slots["Dimnames"]))
    values, shape = r_object.numbers(), slots["dim"].stored if "dim" in slots else None
    if values is None or "factor" in classes or (shape is not None and len(shape) > 2):
        what = f" of class {classes[0]}" if classes else ""
        raise InputError(
            f"the R object{what} is not a numeric matrix, a data frame or a dist object."
        )
    if "dist" in classes:
        return Table(values, Axis(r_object.texts("Labels")), samples_in="rows", kind="distances")
    if shape is None:
        return Table(values, Axis(r_object.texts("names")))
    table = Table(values.reshape(shape, order="F"), *_axes(slots.get("dimnames")))
    table.has_series = bool({"ts", "zoo"} & set(classes))
    return table


def _axes(dimnames: RObject | None) -> tuple[Axis, Axis]:
    names = [part.as_names() for _, part in dimnames.parts] if dimnames else []
    return Axis(names[0] if names else None), Axis(names[1] if names[1:] else None)


def _sparse(slots: dict[str, RObject]) -> sparse.spmatrix:
    x, shape = slots["x"].stored, tuple(slots["Dim"].stored)
    if "p" not in slots:
        return sparse.coo_matrix((x, (slots["i"].stored, slots["j"].stored)), shape).tocsr()
    form, index = (sparse.csc_matrix, "i") if "i" in slots else (sparse.csr_matrix, "j")
    matrix = form((x, slots[index].stored, slots["p"].stored), shape)
    matrix.check_format()
    return matrix


def as_frame(r_object: RObject) -> pd.DataFrame:
    columns = []
    for name, part in r_object.parts:
        if "dim" in part.attributes and part.type != "VEC":  # as scale() leaves it
            count = part.attributes["dim"].stored[1:].prod()
            for j, values in enumerate(np.split(part.column(), count), 1):
                columns.append((f"{name}.{j}" if count > 1 else name, values))
        elif part.classes and part.parts:
            raise InputError(f"the column '{name}' is itself a table or a POSIXlt. Remove it in R.")
        else:
            columns.append((name, part.column()))
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    rows = r_object.attributes["row.names"]
    if rows.type == "STR":
        frame.index = pd.Index(rows.as_names(), dtype=object)
    elif not np.ma.is_masked(rows.stored) and (rows.stored != np.arange(len(frame)) + 1).any():
        frame.index = np.asarray(rows.stored)  # R stores 1…n, its default, as NA and n
    return frame.set_axis([name for name, _ in columns], axis=1)


def described(frame: RObject | None) -> dict[str, pd.Series]:
    """The plain columns of a data frame or a list."""
    parts = frame.parts if frame else []
    plain = (pair for pair in parts if pair[1].is_vector and "dim" not in pair[1].attributes)
    return {name: pd.Series(part.column()) for name, part in plain}


# --- Seurat objects of versions 3 to 5. `select` names an assay; its counts are read, or its data.


def is_seurat(seurat: RObject) -> bool:
    return seurat.classes[:1] == ["Seurat"] and seurat.slot("assays") is not None


def read_seurat(seurat: RObject, select: str | None) -> Table:
    assays = dict(seurat.attributes["assays"].parts)
    name = find(select or ("RNA" if "RNA" in assays else next(iter(assays))), assays, "assay")
    for layer in ("counts", "data"):
        table = _layer(assays[name], layer)
        if table and table.values.shape[0]:
            break
    else:
        raise refusal(*R_CLASSES["Seurat"])
    table = table.transposed()
    said = f"The layer '{layer}' of Seurat's assay '{name}' was used."
    table.notes = [Step(f"Seurat, the {layer} of '{name}'", said)]
    table.samples_in, table.of_cells = "rows", True
    cells = seurat.slot("meta.data")
    names = cells.texts("row.names") if cells else None
    if names and set(table.rows.names or ()) <= {*names}:
        place = {name: i for i, name in enumerate(names)}
        table.rows = Axis(names, described(cells)).take([place[x] for x in table.rows.names or ()])
    _add_identities(table, seurat.slot("active.ident"))
    reductions = dict(seurat.attributes["reductions"].parts if seurat.slot("reductions") else [])
    if "umap" in reductions:
        umap = as_table(reductions["umap"].attributes["cell.embeddings"])
        table.obsm = {"X_umap": umap.values} if umap.rows.names == table.rows.names else {}
    return table


def _add_identities(table: Table, identities: RObject | None) -> None:
    """`Idents()` are kept apart from the cells' columns, and are often the only names of types."""
    if identities is None or not identities.is_vector:
        return
    labels = pd.Series(identities.column(), identities.texts("names"))
    if labels.index.is_unique and set(table.row_names) <= set(labels.index):
        labels = labels[table.row_names]
    if len(labels) == table.values.shape[0] and labels.nunique() > 1:
        name = "active.ident" if "ident" in table.rows.info else "ident"
        table.rows.info[name] = labels.reset_index(drop=True)
        table.notes.append(f"its Idents() as the column '{name}'")


def _layer(assay: RObject, wanted: str) -> Table | None:
    """Genes × cells. Version 5 splits a layer by sample, and keeps the names apart."""
    layers = assay.slot("layers")
    if layers is None:
        slot = assay.slot(wanted)
        return as_table(slot) if slot else None
    genes, cells = (as_table(assay.attributes[name]) for name in ("features", "cells"))
    parts, order = [], []
    for name, layer in layers.parts:
        if name.split(".")[0] == wanted:
            if layer.classes not in ([], ["dgCMatrix"]):  # as when the counts stay on disk
                raise refusal(*R_CLASSES["Seurat"])
            rows, columns = (
                np.flatnonzero(x.values[:, (x.columns.names or []).index(name)])
                for x in (genes, cells)
            )
            spread = sparse.identity(len(genes.values), format="csc")[:, rows]
            parts.append(spread @ sparse.csc_matrix(as_table(layer).values))
            order += columns.tolist()
    if not parts:
        return None
    values = sparse.hstack(parts, format="csc")[:, np.argsort(order)]
    return Table(values, genes.rows, cells.rows.take(sorted(order)))


# --- SummarizedExperiment and subclasses such as SingleCellExperiment. `select` names an assay.


_GENES = (("NAMES",), ("rowRanges", "partitioning", "NAMES"), ("rowRanges", "ranges", "NAMES"))


def is_experiment(experiment: RObject) -> bool:
    return bool(experiment.slot("colData") and experiment.slot("assays", "data", "listData"))


def read_experiment(experiment: RObject, select: str | None) -> Table:
    assays = dict((experiment.slot("assays", "data", "listData") or experiment).parts)
    name = find(select or ("counts" if "counts" in assays else next(iter(assays))), assays, "assay")
    if assays[name].type == "S4" and not assays[name].slot("Dim"):  # its values stay on disk
        raise refusal(*R_CLASSES["SummarizedExperiment"])
    table = as_table(assays[name])
    genes = next(filter(None, (experiment.slot(*path) for path in _GENES)), None)
    samples = experiment.slot("colData", "rownames")
    table.rows.names = genes.as_names() if genes else table.rows.names
    table.columns.names = samples.as_names() if samples else table.columns.names
    for holder in ((), ("rowRanges",)):
        table.rows.info |= described(experiment.slot(*holder, "elementMetadata", "listData"))
    declare_feature_types(table.rows)
    table.columns.info = described(experiment.slot("colData", "listData"))
    said = f"The assay '{name}' of the {experiment.classes[0]} was used."
    table.notes, table.samples_in = (
        [Step(f"{experiment.classes[0]}, its '{name}'", said)],
        "columns",
    )
    table.of_cells = "int_colData" in experiment.attributes
    return table


# --- R's .rda and .rds files. `select` names an object, as in `data$counts`.


_STARTS = (b"RDX2", b"RDX3", b"RDA2", b"RDA3", b"X\n\0\0\0", b"A\n3\n26")


def is_r(source: Source) -> bool:
    return source.start.startswith(_STARTS)


def read_r(source: Source) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about encodings, and objects that we skip
        root = _parsed(source.path.read_bytes())
        r_object, inner, name = _selected(root, source.options.select or _beside_places(root))
        container = _container(r_object)
        table = container(r_object, inner) if container else as_table(r_object)
    read = Step(f"R object {name}", f"The R object '{name}' was used.") if name else "R object"
    table.notes.insert(0, read)
    table.places = _places(root, r_object, table)
    table.vectors = partial(_vector, root)
    return table


def frame_cells(source: Source) -> list[list[str]]:
    """The file's one data frame, as a text file would hold it."""
    with warnings.catch_warnings(action="ignore"):
        r_object = _selected(_parsed(source.path.read_bytes()), None)[0]
        if "data.frame" not in r_object.classes:
            raise InputError("it holds no data frame.")
        frame = as_frame(r_object)
    if frame.index.dtype.kind == "O":
        frame = frame.reset_index(names="", allow_duplicates=True)
    return [[*frame.columns], *([*map(as_text, row)] for row in frame.itertuples(index=False))]


def _parsed(content: bytes) -> RObject:
    try:
        return RObject(require("rdata", "Reading R files").parser.parse_data(content).object)
    except (NotImplementedError, RecursionError):
        for name, said in R_CLASSES.items():
            if name.encode() in content:
                raise refusal(*said) from None
        remedy = "In R, save the matrix or data frame alone, with saveRDS."
        raise refusal("an R file with a kind of object", remedy) from None


def _selected(r_object: RObject, select: str | None) -> tuple[RObject, str | None, str]:
    """The object that `select` names, or the only one that is data; its assay; and its name."""
    path = []
    for name in select.split("$") if select else ():
        if (
            len(r_object.parts) == 1
            and name != r_object.parts[0][0]
            and _container(r_object.parts[0][1])
        ):
            path.append(r_object.parts[0][0])
            r_object = r_object.parts[0][1]
        if _container(r_object):
            return r_object, name, "$".join(path)
        parts = dict(r_object.parts)
        if not parts:
            raise InputError(f"'{select}' goes inside an object that is not a list.")
        path.append(find(name, parts, "R object"))
        r_object = parts[path[-1]]
    while r_object.parts and "data.frame" not in r_object.classes:
        parts = {name: part for name, part in r_object.parts if not part.is_code and name[0] != "."}
        if not parts:
            raise InputError("it holds no data.")
        if len(parts) > 1:
            raise choose_one("the objects", ("$".join([*path, name]) for name in parts))
        ((name, r_object),) = parts.items()
        path.append(name)
    _container(r_object)
    return r_object, None, "$".join(path)


def _located(root: RObject) -> dict[str, dict[str, pd.Series]]:
    """The columns of the workspace's tables that have a longitude and a latitude."""
    tables = {name: _columns(part) for name, part in root.parts if _may_locate(part)}
    return {name: columns for name, columns in tables.items() if coordinates(columns)}


def _may_locate(r_object: RObject) -> bool:
    shape = r_object.attributes["dim"].stored if "dim" in r_object.attributes else []
    return "data.frame" in r_object.classes or (
        len(shape) == 2 and shape[1] < 20 and r_object.type == "REAL"
    )


def _columns(r_object: RObject) -> dict[str, pd.Series]:
    """Of a data frame, or of a matrix, whose row names they keep."""
    if "data.frame" in r_object.classes:
        return described(r_object)
    table = as_table(r_object)
    index = table.rows.names and pd.Index([*map(as_text, table.rows.names)], object)
    named = zip(table.columns.names or (), table.values.T, strict=False)
    return {name: pd.Series(values, index) for name, values in named}


def _beside_places(root: RObject) -> str | None:
    located = _located(root)
    others = [name for name, part in root.parts if not part.is_code and name not in located]
    return others[0] if len(others) == len(located) == 1 else None


def _places(root: RObject, r_object: RObject, table: Table) -> dict[str, Any] | None:
    """Joined by a column that holds the table's names; or else by row names, or in order."""
    for name, columns in _located(root).items():
        spec = {"select": [f"{name}${is_the_data}" for is_the_data in coordinates(columns) or ()]}
        for axis, (key, column) in product((table.columns, table.rows), columns.items()):
            if len({*map(as_text, column.tolist())} & set(axis.names or ())) > len(column) / 2:
                return spec | {"id_column": f"{name}${key}"}
        is_the_data = dict(root.parts)[name].stored is r_object.stored
        if len(next(iter(columns.values()))) in table.values.shape and not is_the_data:
            return spec
    return None


def _container(r_object: RObject) -> Callable[[RObject, str | None], Table] | None:
    """The reader of an object that holds assays. Those that have none are refused by name."""
    for holds, reader in ((is_seurat, read_seurat), (is_experiment, read_experiment)):
        if holds(r_object):
            return reader
    for name in set(r_object.classes) & set(R_CLASSES):
        raise refusal(*R_CLASSES[name])
    return None


def _vector(root: RObject, select: str) -> pd.Series:
    """Indexed by its names, if it has any."""
    name, _, column = select.partition("$")
    columns = _located(root).get(name, {})
    if column in columns:
        return columns[column]
    r_object = _selected(root, select)[0]
    if len(r_object.parts) > 1:
        raise InputError(
            f"{select} has several columns. Name one, as in {select}${r_object.parts[0][0]}."
        )
    r_object = r_object.parts[0][1] if r_object.parts else r_object
    return pd.Series(r_object.column(), r_object.texts("names"))
