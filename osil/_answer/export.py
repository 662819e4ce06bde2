"""Hand the answer back as tables."""

import pandas as pd

from osil._answer.markers import marker_table
from osil._answer.stored import Answer
from osil._base.tables import write_tsv
from osil._pipeline.files import Files


def export(answer: Answer, files: Files) -> None:
    samples = answer.data.obs["sample"].to_numpy(object)
    columns = {
        "sample": samples,
        "cluster": answer.numbers,
        "name": answer.named_labels.astype(object),
        "path": answer.paths,
        "silhouette": answer.silhouette,
        "outlier": answer.outliers,
    }
    if origin := answer.data.info.origin:
        columns["source"] = answer.data.annotations[origin].to_numpy(object)
    write_tsv(pd.DataFrame(columns), files.output("clusters.tsv"))
    write_tsv(answer.data.dropped, files.output("dropped.tsv"))
    write_tsv(answer.named_tree, files.output("tree.tsv"))
    write_tsv(named_borders(answer), files.output("borders.tsv"))
    write_tsv(_markers(answer), files.output("markers.tsv"))


def named_borders(answer: Answer) -> pd.DataFrame:
    names, borders = dict(enumerate(answer.names)), answer.borders
    return borders.assign(**{side: borders[side].map(names) for side in ("first", "second")})


def _markers(answer: Answer) -> pd.DataFrame:
    """Of the user's clusters alone, or of AutoSil's at each level."""
    levels = ({} if answer.is_users else answer.levels) | {answer.k: answer.labels}
    table = marker_table(answer.data, "user" if answer.is_users else "autosil", levels)
    is_answer = table["k"] == answer.k
    own = answer.clusters.iloc[table["cluster"][is_answer].to_numpy(int)]
    table["name"] = pd.Series(own["name"].to_numpy(object), table.index[is_answer])
    table.loc[is_answer, "cluster"] = own["cluster"].to_numpy()
    return table
