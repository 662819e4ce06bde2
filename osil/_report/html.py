"""Fill a template. Jinja escapes every value, so names from users stay text."""

import base64
import platform
import shlex
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import jinja2
import yaml

from osil._core.errors import portable
from osil._study.provenance import versions


def joined(items: Iterable[object], word: str = "and") -> str:
    *most, last = map(str, items)
    return f"{', '.join(most)} {word} {last}" if most else last


def _image(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def software() -> dict[str, str]:
    numbers = {"Python": platform.python_version(), "osil": version("osil"), **versions()}
    return numbers | {name: version(name) for name in ("snakemake", "matplotlib")}


def templates(*folders: Path) -> jinja2.Environment:
    """Those of the folders, and the ones here that all pages share."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, Path(__file__).parent / "templates"]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["software"] = software()
    environment.filters["counted"] = counted
    environment.filters["image"] = _image
    environment.filters["portable"] = portable
    environment.filters["quote"] = shlex.quote
    environment.filters["yaml"] = lambda value: yaml.safe_dump(
        portable(value), sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return environment


def counted(count: float, one: str, many: str) -> str:
    return f"{count:,.0f} {one if count == 1 else many}"
