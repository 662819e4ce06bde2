"""The table beside the study file, which records the samples that each name was given to.

A row has a sample, a name, and the key of `names` that gave it, if one did. A sample that had no
name has a row too: it is not new, so it never gets one by lying near those that do.
"""

from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd
from anndata.io import read_elem

from osil._answer.identity import COLUMNS, identities, version_of
from osil._base.errors import InputError, blaming, suggest
from osil._base.partitions import groups_under
from osil._base.tables import read_texts, write_tsv
from osil._base.types import Flags
from osil._pipeline.files import staged
from osil._pipeline.stored import StoredStudy

_HEADER = ["sample", "name", "key", "values", "file", "columns"]
_LEFT = "The study's report is left as it was"


class Seen(NamedTuple):
    """The groups as the user saw them, to which a new key or an edit refers."""

    samples: pd.DataFrame  # who they are, and their path, cluster and name
    labels: dict[str, str]  # for each group's path

    @classmethod
    def on_page(cls, study: StoredStudy) -> "Seen | None":
        files = [study.reports / name for name in ("clusters.tsv", "tree.tsv", "clustered.h5ad")]
        if not (files[0].exists() and files[1].exists()):
            return None
        shown, tree, features = read_texts(files[0]), read_texts(files[1]), []
        if files[2].exists():  # a bundle leaves it out
            with h5py.File(files[2], locking=False) as file:
                features, samples = (
                    read_elem(file[part]).index.tolist() for part in ("var", "obs")
                )
            shown = _in_order(shown, samples, files[0])
        who = identities(shown["sample"], files[2], features, study.record("page"))
        if "label" not in tree:  # as release 3 wrote it
            tree["label"] = tree["cluster"].where(tree["is_cluster"] == "True", tree["group"])
        labels = dict(zip(tree["group"], tree["label"], strict=True))
        return cls(who.join(shown[["path", "cluster", "name"]]), labels)

    def members(self, key: str) -> Flags:
        """A group answers to its label and to its path."""
        known = {path: path for path in self.labels} | {x: path for path, x in self.labels.items()}
        if key not in known:
            raise InputError(
                f"names: there is no group {key}. {suggest(key, self.labels.values())} {_LEFT}; "
                "correct or remove that key."
            )
        codes, leaves = pd.factorize(self.samples["path"])
        return groups_under([known[key]], leaves)[0][codes]


def _in_order(shown: pd.DataFrame, samples: list[str], path: Path) -> pd.DataFrame:
    """The table may have been sorted in a spreadsheet."""
    if shown["sample"].tolist() == samples:
        return shown
    if not shown["sample"].is_unique or set(shown["sample"]) != set(samples):
        raise InputError(f"{path} has been edited. Move it away, and run the study again.")
    return shown.set_index("sample", drop=False).loc[samples].reset_index(drop=True)


def read_members(path: Path) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame(columns=_HEADER, dtype=object)
    with blaming(path):
        table = read_texts(path)
        if not {"sample", "name"} <= {*table}:
            raise InputError("it must be tab-separated, with the columns sample and name.")
    table["name"] = table["name"].str.strip()
    table = table.reindex(columns=_HEADER, fill_value="")
    return table.assign(columns=table["columns"].groupby(version_of(table)).transform("max"))


def write_members(table: pd.DataFrame, path: Path) -> None:
    # It is long, and so stands once for each version of the input.
    table = table.assign(columns=table["columns"].mask(version_of(table).duplicated(), ""))
    try:
        with staged([path]) as (unfinished,):
            write_tsv(table[_HEADER], unfinished)
    except PermissionError:
        raise InputError(f"cannot write {path}, which records the names' samples.") from None


def unrecorded(table: pd.DataFrame, names: dict[str, str]) -> dict[str, str]:
    recorded = {*table[["key", "name"]].drop_duplicates().itertuples(index=False, name=None)}
    return {key: name for key, name in names.items() if (key, name.strip()) not in recorded}


def in_force(table: pd.DataFrame, names: dict[str, str]) -> pd.Series:
    """The rows of a key that was removed stay, so that it finds its samples if it comes back."""
    return (table["name"] != "") & table["key"].isin(["", *names])


def with_new_keys(table: pd.DataFrame, names: dict[str, str], seen: Seen) -> pd.DataFrame:
    new, who = unrecorded(table, names), seen.samples
    members = {key: seen.members(key) for key in new}
    for key in new:
        _check_not_moved(key, names, table, members[key], seen)
    table = table.copy()
    table.loc[table["key"].isin([*new]), ["name", "key"]] = ""
    # Samples that have come since keep the name that they were shown with.
    given = table[in_force(table, names)].drop_duplicates("name").set_index("name")["key"]
    since = who[~_rows(who).isin(_rows(table))]
    since = since.assign(name=since["name"].where(since["name"].isin(given.index), ""))
    parts = [table, since.assign(key=[*given.reindex(since["name"], fill_value="")])]
    nameless = ~who["name"].isin(given.index) & ~np.any([*members.values()], axis=0)
    for key, name in new.items():
        merged = nameless & (who["name"] == name)  # the name is another cluster's number
        parts.append(who[members[key] | merged].assign(name=name.strip(), key=key))
    table = pd.concat([part[_HEADER] for part in parts], ignore_index=True)
    table = table.drop_duplicates([*COLUMNS, "name", "key"])
    named = table["name"] != ""
    return table[named | ~_rows(table).isin(_rows(table[named]))]


def _rows(table: pd.DataFrame) -> Any:
    return pd.MultiIndex.from_frame(table[COLUMNS])


def _check_not_moved(
    key: str, names: dict[str, str], table: pd.DataFrame, members: Flags, seen: Seen
) -> None:
    """A new name for an old key may mean the samples that the key had, or those that it has now."""
    for old in set(table["name"][table["key"] == key]) - set(names.values()):
        theirs = (seen.samples["name"] == old).to_numpy()
        if 2 * (theirs & members).sum() < theirs.sum():
            label = max(seen.labels.values(), key=lambda x: _jaccard(seen.members(x), theirs))
            raise InputError(
                f"names: '{old}' was given to {key}, but its samples are now group {label}. To "
                f"rename them, write `{label}: {names[key]}`. To name today's {key}, keep "
                f"`{label}: {old}` beside it. {_LEFT}."
            )


def _jaccard(first: Flags, second: Flags) -> float:
    return float((first & second).sum() / (first | second).sum())
