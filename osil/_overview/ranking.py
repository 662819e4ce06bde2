"""What is said of the methods' ranks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from osil._pipeline.stored import StoredStudy


def ranking_sentence(rows: Sequence[Mapping[str, Any]]) -> str:
    """From the rows of method_ranks.tsv, in which the methods with the most studies come first."""
    if not rows:
        return "No compared study has known labels, so the methods are not ranked."
    most, *fewer = (
        ", ".join(
            f"{row['method']} {float(row['mean_rank']):.1f} ({row['best_ari']} of {count})"
            for row in alike
        )
        for count, alike in groupby(rows, key=lambda row: row["studies"])
    )
    rest = f" On fewer studies, and so not comparable: {'; '.join(fewer)}." if fewer else ""
    return f"Mean rank by ARI, and in how many studies it had the best: {most}.{rest}"


def mixed_methods(studies: Iterable[StoredStudy]) -> list[str]:
    """A warning for each custom method that was edited between the runs of two studies."""
    versions: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for study in (study for study in studies if study.is_compared):
        for method, version in study.record("comparison").get("custom_versions", {}).items():
            versions[method][version].append(study.name)
    return [
        f"{method} is not the same method in all studies: its code or arguments differ between "
        f"{' and '.join('(' + ', '.join(names) + ')' for names in by_version.values())}. "
        "Run them again."
        for method, by_version in versions.items()
        if len(by_version) > 1
    ]
