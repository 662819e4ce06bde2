"""The estimators, by the names that `cluster_anndata` and the comparison give them."""

from typing import Any

from osil._estimators.autosil import AutoSil
from osil._estimators.fosil import FOSil
from osil._estimators.osil import OSil
from osil._estimators.pamsil import PAMSil

ESTIMATORS: dict[str, Any] = {"osil": OSil, "fosil": FOSil, "pamsil": PAMSil, "autosil": AutoSil}
