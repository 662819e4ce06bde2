"""Clustering by the Average Silhouette Width.

The names in `__all__` are public; every module whose name starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from osil._core.silhouette import silhouette
    from osil._estimators.autosil import AutoSil
    from osil._estimators.fosil import FOSil
    from osil._estimators.null_models import null_test
    from osil._estimators.osil import OSil
    from osil._estimators.pamsil import PAMSil
    from osil._estimators.trust import asw_ceiling, borders, cluster_stability
    from osil._paper.simulation.generators import simulate
    from osil._report.anndata import cluster_anndata

__all__ = [
    "AutoSil",
    "FOSil",
    "OSil",
    "PAMSil",
    "asw_ceiling",
    "borders",
    "cluster_anndata",
    "cluster_stability",
    "null_test",
    "silhouette",
    "simulate",
]

# Loaded on first use, so that `osil --help` and small workflow jobs start at once.
_HOMES = {
    "AutoSil": "_estimators.autosil",
    "FOSil": "_estimators.fosil",
    "OSil": "_estimators.osil",
    "PAMSil": "_estimators.pamsil",
    "asw_ceiling": "_estimators.trust",
    "borders": "_estimators.trust",
    "cluster_anndata": "_report.anndata",
    "cluster_stability": "_estimators.trust",
    "null_test": "_estimators.null_models",
    "silhouette": "_core.silhouette",
    "simulate": "_paper.simulation.generators",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("osil")
    if name not in _HOMES:
        raise AttributeError(f"module 'osil' has no attribute {name!r}")
    return getattr(import_module(f"osil.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
