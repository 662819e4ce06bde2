"""The samples that each name was given to, and the edits that a page saves."""

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd
from anndata.io import read_elem
from scipy import sparse

from osil._core.errors import InputError, blaming, suggest
from osil._core.partitions import groups_under
from osil._core.tables import read_texts, write_tsv
from osil._core.types import Flags, Ints
from osil._infer.patterns import counts_up
from osil._prepare.prepared import as_read, read_blocks
from osil._read.table import as_text
from osil._study.files import digest, staged
from osil._study.results import StoredStudy

# --- Know a sample again in another version of its file: by its name, or else by its values.


COLUMNS = ["sample", "values", "file"]
_SKETCHED = 64  # features whose names' checksums are recorded


def identities(samples: Any, h5ad: Path, features: list[str], made: dict[str, Any]) -> pd.DataFrame:
    """No two rows are equal. `made` has the input's checksums, and the part of it that was read."""
    keys = _keys(samples, _version(made))
    return keys.assign(values=_digests(h5ad, features), columns=sketch(features))


def _version(made: dict[str, Any]) -> str:
    return digest([made.get("checksums", [])[:1], made.get("part")])[:8]


def _keys(samples: Any, version: str) -> pd.DataFrame:
    names = pd.Series(np.asarray(samples, object))
    repeats = names.groupby(names).cumcount()
    file = [f"{version}#{count + 1}" if count else version for count in repeats]
    return pd.DataFrame({"sample": names, "file": file})


def under_todays_names(
    table: pd.DataFrame, now: pd.DataFrame, columns: Iterable[Any]
) -> pd.DataFrame:
    """The same file may now be read with other names for its samples, and with other values.

    The names under which they were recorded are then among the `columns`.
    """
    # A page of release 3 does not say which version of the file it shows.
    is_of_this_file = version_of(table).isin([version_of(now)[0], _version({})])
    recorded = table[is_of_this_file]
    if recorded.empty or now["sample"].isin(recorded["sample"]).all():
        return table
    then = pd.MultiIndex.from_frame(recorded[["sample", "file"]])
    for column in columns:
        keys = pd.MultiIndex.from_frame(
            _keys([*map(as_text, column)], version_of(recorded).iloc[0])
        )
        # Repeats go by their order, so then none may be missing.
        is_whole = keys.get_level_values("sample").is_unique or then.isin(keys).all()
        if keys.isin(then).all() and is_whole:
            place, table = keys.get_indexer(then), table.copy()
            table.loc[recorded.index[place >= 0], [*now]] = now.to_numpy()[place[place >= 0]]
            break
    return table


def version_of(table: pd.DataFrame) -> pd.Series:
    """For each row, the version of the input in which its sample was seen."""
    return table["file"].str[:8]


def _checksums(features: list[str]) -> list[str]:
    return sorted(
        f"{checksum >> 32:08x}"
        for checksum in pd.util.hash_array(np.array(features, object)).tolist()
    )


def sketch(features: list[str]) -> str:
    """The lowest checksums of their names, which are a fair sample of however many there are."""
    return " ".join(f"c{checksum}" for checksum in _checksums(features)[:_SKETCHED])


def has_like_columns(recorded: str, features: list[str]) -> bool:
    """Whether over half of the fewer are among the others."""
    then, now = [checksum[1:] for checksum in recorded.split()], _checksums(features)
    if len(then) == _SKETCHED:
        now = [checksum for checksum in now if checksum <= then[-1]]
    return 2 * len({*then} & {*now}) > min(len(then), len(now))


def _digests(h5ad: Path, features: list[str]) -> list[str] | str:
    """Of the counts or measurements as they were read, whatever the order of the columns."""
    if not features:
        return ""
    salts, sums = pd.util.hash_array(np.array(features, object)), []
    with h5py.File(h5ad, locking=False) as file:
        for _, block in read_blocks(as_read(file)):
            # In single precision, as saving a table again can change the last digits.
            block = sparse.csr_matrix(block, dtype=np.float32)
            bits = np.nan_to_num(block.data, nan=np.inf).view(np.uint32)
            mixed = pd.util.hash_array(salts[block.indices] ^ bits) * (bits != 0)
            sums.append(np.diff(np.r_[np.uint64(0), mixed.cumsum()][block.indptr]))
    return [f"v{checksum:016x}" for checksum in np.concatenate(sums).tolist()]


def places(then: pd.DataFrame, now: pd.DataFrame, has_names: bool) -> tuple[Ints, Flags]:
    """For each recorded row, its sample's place in `now` or -1, and whether it is unchanged."""
    samples = then[COLUMNS].drop_duplicates()
    rounds = samples.groupby(version_of(samples), sort=False)
    matched = pd.concat(
        [samples[:0], *(_matched(version, now, has_names) for _, version in rounds)]
    )
    rows = then[COLUMNS].merge(matched, how="left", on=COLUMNS).reindex(columns=["place", "same"])
    return rows["place"].to_numpy(np.int64), rows["same"].to_numpy(bool)


def _matched(then: pd.DataFrame, now: pd.DataFrame, has_names: bool) -> pd.DataFrame:
    place = np.full(len(then), -1)

    def match(columns: list[str], usable: Any) -> None:
        """The first with the first of those that are equal, the second with the second…"""
        ours, theirs = np.flatnonzero((place < 0) & usable), np.setdiff1d(range(len(now)), place)
        left, right = (_numbered(x.iloc[i][columns]) for x, i in ((then, ours), (now, theirs)))
        at = right.get_indexer(left)
        place[ours[at >= 0]] = theirs[at[at >= 0]]

    has_values = (then["values"] != "").to_numpy()
    match(["sample", "file"], True)
    match(["sample", "values"], has_values)
    # Names that only count the rows, as a saved index does, stay behind when the rows are sorted.
    elsewhere = ((place < 0) & has_values & then["values"].isin(now["values"])).to_numpy()
    is_rare = ~then["values"].duplicated(keep=False).to_numpy()
    have_moved = (elsewhere & is_rare).sum() > max((place >= 0).sum(), len(then) // 4)
    if have_moved or not has_names or not now["sample"].is_unique or count_rows(now["sample"]):
        match(["values"], has_values)
    same = (place >= 0) | ~has_values  # as far as is known
    if has_names and not have_moved:
        repeated = now["sample"][now["sample"].duplicated()]
        match(["sample"], ~(then["sample"].duplicated(keep=False) | then["sample"].isin(repeated)))
    return then.assign(place=place, same=same)


def count_rows(names: pd.Series) -> bool:
    return counts_up(pd.to_numeric(names.astype(object), errors="coerce").to_numpy(float))


def _numbered(keys: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(keys.assign(number=keys.groupby([*keys]).cumcount()))


# --- The table beside the study file, which records the samples that each name was given to.
#
# A row has a sample, a name, the key of `names` that gave it, if one did, and the method and k of
# the answer in which it was given. A sample that had no name has a row too: it is not new, so it
# never gets one by lying near those that do.


_HEADER = ["sample", "name", "key", "values", "file", "columns", "answer"]
_LEFT = "The study's report is left as it was"


class Seen(NamedTuple):
    """The groups as the user saw them, to which a new key or an edit refers."""

    samples: pd.DataFrame  # who they are, and their path, cluster, name and answer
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
        who["answer"] = study.record("page").get("choice", "")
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


def in_force(table: pd.DataFrame, names: Collection[str]) -> pd.Series:
    """The rows of a key that was removed stay, so that it finds its samples if it comes back."""
    return (table["name"] != "") & table["key"].isin(["", *names])


def of_other_answers(rows: pd.DataFrame, choice: str) -> pd.Series:
    """Where a name was last given, if it was never given under this method and k."""
    is_last = rows["answer"] == rows.groupby("name")["answer"].transform("last")
    return is_last & ~rows["name"].isin(rows["name"][rows["answer"] == choice])


def outlasting(rows: pd.DataFrame, choice: str, applied: Collection[str]) -> pd.DataFrame:
    """Of the rows in force, those that a page under this method and k has not shown."""
    is_carried = of_other_answers(rows, choice) & rows["name"].isin(applied)
    return rows[(rows["answer"] != choice) & ~is_carried].assign(key="")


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


# --- The file of edits that a study's page saves: a k, or a name for each atom of its tree.


_AGAIN = "Reload the study's page, which carries your edits over, and save again."
_UNEDITED = "\n"  # no name, as the page joins a name's lines


def tree_digest(samples: Iterable[str], paths: Iterable[str]) -> str:
    """Edits hold for as long as the same samples are in the same leaves."""
    return digest([[*samples], [*paths]])


def read_saved(file: Path) -> dict[str, Any]:
    with _of_a_page(file):
        return {**json.loads(file.read_bytes())}


@contextmanager
def _of_a_page(file: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{file} is not a file of names that a study's page has saved.") from None


def members_of(
    saved: dict[str, Any], file: Path, study: str, seen: Seen, applied: Collection[str]
) -> pd.DataFrame:
    """As the table beside the study file has them.

    What the page did not edit keeps the name that it has now, which may be a later one than the
    page knew. `applied` are the user's names among those that are shown.
    """
    with _of_a_page(file):
        edits = [x | {"name": _UNEDITED} if x.get("unedited") else x for x in saved["names"]]
        rows = [[str(atom[key]) for key in ("path", "cluster", "name")] for atom in edits]
        made_for, tree = saved["study"], saved["tree"]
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
