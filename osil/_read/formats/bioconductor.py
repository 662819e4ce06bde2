"""SummarizedExperiment and subclasses such as SingleCellExperiment. `select` names an assay."""

from osil._read.foreign import R_CLASSES, refusal
from osil._read.formats.annotated import declare_feature_types
from osil._read.formats.r_objects import RObject
from osil._read.formats.r_tables import as_table, described
from osil._read.lookup import find
from osil._read.steps import Step
from osil._read.table import Table

_GENES = (("NAMES",), ("rowRanges", "partitioning", "NAMES"), ("rowRanges", "ranges", "NAMES"))


def holds(experiment: RObject) -> bool:
    return bool(experiment.slot("colData") and experiment.slot("assays", "data", "listData"))


def read(experiment: RObject, select: str | None) -> Table:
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
