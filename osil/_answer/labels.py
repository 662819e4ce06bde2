"""Short labels: 3 is a cluster, 3a and 3a1 are its parts, and A is a coarser group."""

from collections import Counter
from string import ascii_lowercase

import pandas as pd


def short_labels(tree: pd.DataFrame, of_clusters: dict[int, str]) -> list[str]:
    labels, depths, taken = {"": ""}, {"": -1}, {*of_clusters.values()}
    seen: Counter[str] = Counter()
    for path, parent, cluster in zip(tree["group"], tree["parent"], tree["cluster"], strict=True):
        if cluster >= 0:
            labels[path], depths[path] = of_clusters[cluster], 0
            continue
        if depths[parent] >= 0:  # a part of a cluster
            stem, depth = labels[parent], depths[parent] + 1
        else:
            stem, depth = "", -1
        if depth == 1 and not stem.isdigit():
            stem += " "
        while stem + _mark(seen[stem], depth) in taken:
            seen[stem] += 1
        labels[path], depths[path] = stem + _mark(seen[stem], depth), depth
        taken.add(labels[path])
    return [labels[path] for path in tree["group"]]


def _mark(count: int, depth: int) -> str:
    if depth > 0 and depth % 2 == 0:
        return str(count + 1)
    rounds, letter = divmod(count, len(ascii_lowercase))
    letters = (_mark(rounds - 1, 1) if rounds else "") + ascii_lowercase[letter]
    return letters if depth > 0 else letters.upper()
