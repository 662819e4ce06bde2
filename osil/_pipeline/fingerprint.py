"""A digest of the code behind a step. Snakemake does not see edits to an imported package."""

import hashlib
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

_SOURCE = Path(__file__).parents[2]
# Parsing the files instead would delay every command by half a second.
_IMPORT = re.compile(r"^ *from (osil\.[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_FUNCTION = re.compile(r'"(osil\.[\w.]+):\w+"')  # as the catalogue of methods names them
LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "scikit-learn",
    "kmedoids",
    "igraph",
    "pandas",
    "scanpy",
    "anndata",
)


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def _imports(file: Path) -> list[Path]:
    text = file.read_text(encoding="utf-8")
    names = _FUNCTION.findall(text)
    for module, imported in _IMPORT.findall(text):
        names += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", imported))]
    return [path for name in names if (path := _file(name)).is_file()]


def _file(module: str) -> Path:
    return _SOURCE / f"{module.replace('.', '/')}.py"


def sources(module: str) -> list[Path]:
    """A module's file, those of ours that it imports however indirectly, and their templates."""
    found, pending = set(), [_file(module)]
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += _imports(file)
    templates = [path for file in found for path in (file.parent / "templates").glob("*")]
    return sorted(found.union(templates))


@cache
def fingerprint(module: str) -> str:
    digest = hashlib.sha256(repr(versions()).encode())
    for file in sources(module):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
