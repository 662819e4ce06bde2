"""How the data were prepared, as the first sentences of the methods paragraph."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from osil._page.html import joined, software
from osil._prepare.prepared import Prepared

Settings = dict[str, Any]
_SCANPY = "(Wolf, Angerer and Theis, 2018)"


def preparation(data: Prepared, study: Settings) -> Iterator[str]:
    unit = study["unit"]
    if source := data.info.computed_from:
        yield (
            f"The allele-sharing distance (Bowcock et al., 1994) was computed from {source}, for "
            "each pair at the loci that both have."
        )
    if ignored := study.get("ignore"):
        yield f"{_quoted(ignored)} {'were' if ignored[1:] else 'was'} left out of the data."
    if (rank := study.get("rank", "all")) != "all":
        yield f"Of the nested taxa, only those at the {rank} rank were used."
    if conditions := study.get("where"):
        yield f"Only the {unit} that met {_quoted(conditions)} were used."
    if count := _step(data, "in none of the given clusters"):
        yield f"Those in none of the given clusters ({count.split()[0]}) were left out."
    if "maxima" in study:
        yield f"Each series was reduced to its maximum in each {study['maxima']}."
    if study.get("quality_control"):
        yield from _quality_control(data)
    elif len(data.dropped):
        yield f"Of the {unit}, {len(data.dropped):,} had too few values and were left out."
    if sparse := _step(data, "over three quarters gaps"):
        yield f"Columns that were over three quarters gaps ({sparse.split()[0]}) were left out."
    yield from _expression(data, study) if "expression" in study else _measurements(data, study)
    if data.info.batch:
        yield (
            f"These were corrected for '{data.info.batch}' with Harmony (Korsunsky et al., 2019)."
        )


def _quoted(names: list[str]) -> str:
    return joined(f"'{name}'" for name in names)


def _step(data: Prepared, words: str) -> str:
    return next((step for step in data.info.steps if words in step), "")


def _quality_control(data: Prepared) -> Iterator[str]:
    figures, reasons = data.frame("uns/quality"), data.dropped["reason"].value_counts()
    limits = [f"fewer than {_span(figures['counts_limit'], ',.0f')} counts"]
    if figures["mito_limit"].notna().any():
        limits.append(f"more than {_span(figures['mito_limit'], '.1f')}% mitochondrial reads")
    each = ", set for each sample," * (figures["source"].nunique() > 1)
    causes = (
        joined(f"{reason}: {n:,}" for reason, n in reasons.items() if n) if reasons.any() else ""
    )
    yield (
        f"Quality control was osil's own. Its limits{each} made a barcode suspect with "
        f"{' or '.join(limits)}; a suspect was kept if it was of a type with others like it."
    )
    yield (
        f"This removed {reasons.sum():,} of {data.n + reasons.sum():,} barcodes"
        f"{f' ({causes})' * bool(causes)}. Doublets and ambient RNA were not removed."
    )


def _span(values: pd.Series, form: str) -> str:
    return " to ".join(dict.fromkeys(format(x, form) for x in (values.min(), values.max())))


def _gaps(data: Prepared) -> Iterator[str]:
    if step := _step(data, "filled from"):
        count, nearest = step.split()[0], step.rpartition("from ")[2]
        yield f"Missing values ({count}) were filled with the mean of {nearest}."
    if _step(data, "values that both have"):
        yield "Two samples with gaps were compared on the values that both have."


def _measurements(data: Prepared, study: Settings) -> Iterator[str]:
    if (transform := study.get("transform", "none")) != "none":
        columns = study.get("transform_columns")
        said = _step(
            data, {"log": "the logarithm", "hellinger": "Hellinger"}.get(transform, "asinh(")
        )
        said = said.partition(" of '")[0].replace("the logarithm", "the logarithm to base 10")
        which = f" of {_quoted(columns)}" if columns else ""
        yield f"The values{which} were replaced by {said}."
    yield from _gaps(data)
    if _step(data, "scaled to variance 1"):
        yield "Each measurement was scaled to a mean of 0 and a variance of 1."
    if _step(data, "columns of 0 and 1"):
        yield (
            "Each category was coded as columns of 0 and 1, which together got the variance of one "
            "measurement, or less if most samples shared one value."
        )
    if weights := study.get("weights"):
        each = joined(f"{weight:g} for '{name}'" for name, weight in weights.items())
        yield f"A column's variance was then multiplied by its weight: {each}."


def _expression(data: Prepared, study: Settings) -> Iterator[str]:
    recipe, width = study["expression"], data.info.width
    if "obsm" in recipe:
        yield f"The first {width} columns of the file's own {recipe['obsm']} were used."
        return
    yield from _gaps(data)
    name, steps = recipe.get("recipe", "paper"), []
    if recipe["normalise"]:
        total = data.array("uns/projection/total")
        steps.append(
            "scaled to counts per million"
            if name == "paper"
            else f"scaled to the median total of {total:,.0f}"
        )
    if recipe["log"]:
        steps.append(f"transformed as {_step(data, ' + 1)')}")
    yield (
        f"The counts were {joined(steps)}."
        if steps
        else "The values were used as the file has them."
    )
    if few := _step(data, "counts in most samples"):
        yield f"Genes {few.partition(', ')[2]} ({few.split()[0]}) were left out."
    genes = _step(data, "most variable genes") or _step(data, "genes of highest variance")
    share = data.array("uns/variance_shares")[:width].sum()
    genes += ", each scaled to unit variance," * recipe["scale"]
    yield (
        f"{genes.capitalize()} were reduced to "
        f"{width} principal components{' by the broken-stick rule' * bool(_step(data, 'stick'))}, "
        f"which hold {share:.0%} of their variance."
    )
    if name == "paper":
        yield f"This was done with scanpy {software()['scanpy']} {_SCANPY}."
    elif name == "standard":
        yield f"This is osil's own implementation of the usual recipe of scanpy {_SCANPY}."
