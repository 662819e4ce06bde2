"""What must hold of every tree that AutoSil makes."""

import pandas as pd
from numpy.testing import assert_array_equal


def members(model, group):
    return pd.Series(model.paths_ + ".").str.startswith(group + ".").to_numpy()


def check_tree(model):
    tree = model.tree_.set_index("group")
    held = {group: members(model, group) for group in tree.index}
    assert tree["size"].tolist() == [flags.sum() for flags in held.values()]
    for parent, parts in tree.groupby("parent"):
        assert len(parts) > 1
        assert parts["size"].sum() == (tree["size"][parent] if parent else len(model.paths_))
    clusters = tree[tree["is_cluster"]]
    assert sorted(clusters["cluster"]) == list(range(model.n_clusters_))
    for group, cluster in clusters["cluster"].items():
        assert_array_equal(held[group], model.labels_ == cluster)
    groups = {flags.tobytes() for flags in held.values()}
    assert len(model.levels_) <= 6
    assert all((level == c).tobytes() in groups for level in model.levels_ for c in set(level))
    assert model.well_separated_ == tree["distinct"].any()
