"""Know a sample again in another version of its file: by its name, or else by its values."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.types import Flags, Ints
from osil._meaning.patterns import counts_up
from osil._pipeline.records import digest
from osil._prepare.prepared import as_read, read_blocks

COLUMNS = ["sample", "values", "file"]
_SKETCHED = 64  # features whose names' checksums are recorded


def identities(samples: Any, h5ad: Path, features: list[str], made: dict[str, Any]) -> pd.DataFrame:
    """No two rows are equal. `made` has the input's checksums, and the part of it that was read."""
    names = pd.Series(np.asarray(samples, object))
    repeats = names.groupby(names).cumcount()
    source = digest([made.get("checksums", [])[:1], made.get("part")])[:8]
    file = [f"{source}#{count + 1}" if count else source for count in repeats]
    who = {"sample": names, "values": _digests(h5ad, features), "file": file}
    return pd.DataFrame(who).assign(columns=sketch(features))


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
