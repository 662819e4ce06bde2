"""Find and load the code that a config names, as `module:name` or `file.py:name`."""

import ast
import importlib
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, reduce
from importlib import metadata, util
from pathlib import Path
from typing import Any, NamedTuple

from osil._core.distances.metrics import Metric
from osil._core.errors import InputError
from osil._study.files import digest, sha256


class Sources(NamedTuple):
    """The user's own files behind a call. Code of an installed package has none."""

    root: Path  # where its imports start
    files: list[Path]


def load(call: str) -> Any:
    place, _, name = call.rpartition(":")
    if place.endswith(".py") and not Path(place).expanduser().is_file():
        raise InputError(f"there is no file {place}")
    # At the end, so that a file of the user's never hides a library.
    root = str(sources(call).root.absolute())
    if root not in sys.path:
        sys.path.append(root)
    # Python's cache of compiled files misses a second edit within one second.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = _from_file(place) if place.endswith(".py") else importlib.import_module(place)
        return reduce(getattr, name.split("."), module)
    except (Exception, SystemExit) as error:
        raise InputError(f"{call} cannot be loaded ({type(error).__name__}: {error})") from error
    finally:
        sys.dont_write_bytecode = before


def resolved_metric(name: str, custom: dict[str, str] | None) -> Metric:
    """The function of a study's `custom_metric`, or else the name of one of ours."""
    if not custom:
        return name
    try:
        function = load(custom["call"])
    except InputError as error:
        raise InputError(f"custom_metrics.{name}: {error}.") from error.__cause__
    if not callable(function):
        raise InputError(f"custom_metrics.{name}: {custom['call']} is not a function.")
    return function


def _from_file(place: str) -> Any:
    path = Path(place).expanduser()
    spec = util.spec_from_file_location(f"custom_{path.stem}", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def code_digest(call: str) -> str:
    """It changes with the user's files and with the packages that they import. No code is run."""
    return digest([[sha256(file) for file in sources(call).files], packages(call)])


def sources(call: str) -> Sources:
    """The file that the call names, and the files beside it that it imports, however indirectly."""
    place = call.rpartition(":")[0]
    if place.endswith(".py"):
        path = Path(place).expanduser()
        root, pending = path.parent, [path] if path.is_file() else []
    elif folder := _root_of(place):
        root, pending = folder, _files_of(folder, place)
    else:
        return Sources(Path(), [])
    files: list[Path] = []
    while pending:
        file = pending.pop()
        if file not in files:
            files.append(file)
            pending += [path for name in _imports(file, root) for path in _files_of(root, name)]
    return Sources(root, sorted(files))


def packages(call: str) -> dict[str, str]:
    """The installed packages that the call or its files import, with their versions."""
    root, files = sources(call)
    modules = [name for file in files for name in _imports(file, root)] or [call.split(":")[0]]
    names = {name for module in modules for name in _distributions().get(module.split(".")[0], ())}
    return {name: metadata.version(name) for name in sorted(names)}


def unseen_imports(call: str) -> list[str]:
    """Modules that are neither installed nor beside the code, as when it edits `sys.path`."""
    root, files = sources(call)
    imported = {name for file in files for name in _imports(file, root)}
    others = {name.split(".")[0] for name in imported if not _files_of(root, name)}
    return sorted(others - {"osil", *sys.stdlib_module_names, *_distributions()})


@cache
def _distributions() -> Any:
    return metadata.packages_distributions()


def _root_of(module: str) -> Path | None:
    """The folder from which a module of the user's own is imported."""
    installed = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib")]
    for root in (Path(), *map(Path, sys.path)):
        is_installed = root.name.endswith("-packages") or str(root) in installed
        if not is_installed and _files_of(root, module):
            return root
    return None


def _files_of(root: Path, module: str) -> list[Path]:
    """Those under the root that importing the module runs."""
    parts = module.split(".")
    if parts[0] == "osil":  # a checkout has it in the working folder
        return []
    steps = [root.joinpath(*parts[:count]) for count in range(1, len(parts) + 1)]
    paths = (path for step in steps for path in (Path(f"{step}.py"), step / "__init__.py"))
    return [path for path in paths if path.is_file()]


def _imports(file: Path, root: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # loading it will say so
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = file.relative_to(root).parts[: -node.level] if node.level else ()
            start = [*package, *filter(None, [node.module])]
            yield from (".".join([*start, alias.name]) for alias in node.names)
