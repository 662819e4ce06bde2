"""Clustering by the Average Silhouette Width.

The names in `__all__` are public; every module whose name starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from osil._core.silhouette import silhouette
    from osil._estimators.fosil import FOSil
    from osil._estimators.osil import OSil
    from osil._estimators.pamsil import PAMSil

__all__ = ["FOSil", "OSil", "PAMSil", "silhouette"]

# Loaded on first use, so that `osil --help` and small workflow jobs start at once.
_HOMES = {
    "FOSil": "_estimators.fosil",
    "OSil": "_estimators.osil",
    "PAMSil": "_estimators.pamsil",
    "silhouette": "_core.silhouette",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("osil")
    if name not in _HOMES:
        raise AttributeError(f"module 'osil' has no attribute {name!r}")
    return getattr(import_module(f"osil.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
