"""The file of edits that a study's page saves: a name for each atom of the tree that it showed."""

import json
from collections.abc import Collection, Iterable
from pathlib import Path

import pandas as pd

from osil._answer.members import Seen
from osil._base.errors import InputError
from osil._pipeline.records import digest

_AGAIN = "Reload the study's page, which carries your edits over, and save again."
_UNEDITED = "\n"  # no name, as the page joins a name's lines


def tree_digest(samples: Iterable[str], paths: Iterable[str]) -> str:
    """Edits hold for as long as the same samples are in the same leaves."""
    return digest([[*samples], [*paths]])


def members_of(file: Path, study: str, seen: Seen, applied: Collection[str]) -> pd.DataFrame:
    """As the table beside the study file has them.

    What the page did not edit keeps the name that it has now, which may be a later one than the
    page knew. `applied` are the user's names among those that are shown.
    """
    try:
        saved = json.loads(file.read_bytes())
        edits = [x | {"name": _UNEDITED} if x.get("unedited") else x for x in saved["names"]]
        rows = [[str(atom[key]) for key in ("path", "cluster", "name")] for atom in edits]
        made_for, tree = saved["study"], saved["tree"]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{file} is not a file of names that a study's page has saved.") from None
    who = seen.samples
    if tree != tree_digest(who["sample"], who["path"]):
        cause = f"an earlier run of {study}" if made_for == study else f"the study {made_for}"
        raise InputError(f"{file} was saved from {cause}, whose groups differ. {_AGAIN}")
    atoms = pd.DataFrame(rows, columns=["path", "cluster", "name"], dtype=object)
    # Earlier edits from the same page may have been applied since, and have changed the clusters.
    is_whole = atoms.groupby("path")["name"].transform("nunique") == 1
    of_leaf = atoms[is_whole].drop_duplicates("path").set_index("path")["name"]
    of_atom = who[["path", "cluster"]].merge(atoms, how="left")["name"]
    names = who["path"].map(of_leaf).where(who["path"].isin(of_leaf.index), of_atom)
    if len(names) != len(who) or names.isna().any():
        raise InputError(f"the clusters of {study} have changed since {file} was saved. {_AGAIN}")
    names = names.mask(names == _UNEDITED, who["name"].where(who["name"].isin([*applied]), ""))
    if names.nunique() == 1 and names[0].strip():
        raise InputError(f"{file} gives every sample one name, and a page needs two clusters.")
    return who.assign(name=names.str.strip(), key="")
