"""Where a study was not run with the choices that stand for the paper's."""

from typing import Any

import pandas as pd

from osil._pipeline.stored import StoredStudy

_SEARCH = {"k_min": 2, "k_max": 12, "min_cluster_size": 1}
_METRICS = {"veronica": "jaccard", "france": "fmadogram"}
_RECIPE = {"recipe": "paper", "log": True, "genes": 500, "scale": False}
_COMPONENTS = {"yan": 2, "biase": 3, "goolam": 4, "kolodziejczyk": 5}


def departures(stored: StoredStudy, verdicts: pd.DataFrame) -> str:
    """A sentence, or nothing."""
    study, choices = stored.name, stored.record("comparison").get("choices", {})
    usual: dict[str, Any] = _SEARCH | {"metric": _METRICS.get(study, "euclidean")}
    if study in _COMPONENTS:
        usual |= _RECIPE | {"components": _COMPONENTS[study], "normalise": study != "yan"}
    made = {key: value for key, value in choices.items() if key != "expression"}
    made |= choices.get("expression", {})
    changed = [f"{key}: {value}" for key, value in made.items() if value != usual.get(key, False)]
    other_data = verdicts.query(
        "study == @study and quantity == 'samples' and verdict == 'differs'"
    )
    changed += [f"{n} samples" for n in other_data["ours"]]
    return f"{study.title()} was not run as in the paper ({'; '.join(changed)})." if changed else ""
