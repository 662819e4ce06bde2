"""Fill a template. Jinja escapes every value, so names from users stay text."""

import base64
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from osil._pipeline.fingerprint import versions
from osil._tables import best_ari, cell_text, heading


def joined(items: Iterable[object]) -> str:
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def _image(path: Path) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(path.read_bytes()).decode()


def _cells(table: pd.DataFrame, within: str | None = None) -> list[list[tuple[str, bool]]]:
    marks = best_ari(table, within).to_numpy()
    return [
        list(zip(map(cell_text, row), bold, strict=True))
        for row, bold in zip(table.itertuples(index=False), marks, strict=True)
    ]


def write_page(template: str, out: Path, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"image": _image, "cells": _cells, "heading": heading}
    environment.filters["yaml"] = lambda value: yaml.safe_dump(
        value, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    software = {"Python": platform.python_version(), "osil": version("osil"), **versions()}
    software |= {name: version(name) for name in ("snakemake", "matplotlib")}
    page = environment.get_template(template).render(software=software, **values)
    out.write_text(page, encoding="utf-8")
