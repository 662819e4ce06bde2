"""What the border test says of clusters that are the user's own."""

from collections.abc import Iterator

import numpy as np

from osil._answer.stored import Answer
from osil._autosil.judging import masses
from osil._base.partitions import groups_of
from osil._base.types import Ints
from osil._page.html import joined


def findings(answer: Answer) -> Iterator[str]:
    """Which have no border between them, and which hide distinct parts."""
    for linked in groups_of(np.arange(answer.k), masses(answer.borders)):
        names = [answer.names[i] for i in linked]
        if len(linked) == 2:
            yield f"There is no distinct border between {joined(names)}."
        elif len(linked) > 2:
            yield f"No distinct border divides {joined(names)}: {_links(answer, linked)}."
    hidden = [*map(answer.distinct_parts, range(answer.k))]
    if answer.is_given and not any(map(len, hidden)):
        yield "No distinct parts were found within any cluster."
    for name, parts in zip(answer.names, hidden, strict=True):
        if len(parts):
            is_coarse = ~parts["is_cluster"] & parts["label"].str.fullmatch("[A-Z]+")
            parts = parts.assign(label=parts["label"].mask(is_coarse, "group " + parts["label"]))
            listed = joined(
                f"{x} ({n:,})" for x, n in zip(parts["label"], parts["size"], strict=True)
            )
            what = "distinct parts" if len(parts) > 1 else "a distinct part"
            title = f"Cluster {name}" if name.isdigit() else name
            yield f"{title} hides {what}: {listed}."


def _links(answer: Answer, clusters: Ints) -> str:
    """One small cluster, as of doublets, may be all that links two that are far apart."""
    borders, names = answer.borders, np.array(answer.names, object)
    weak = borders[borders["first"].isin(clusters) & ~borders["distinct"]]
    return "; ".join(
        f"{names[first]} runs into {joined(names[weak['second'][weak['first'] == first]])}"
        for first in weak["first"].unique()
    )
