"""The user's names, which follow their samples from one run to the next."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._autosil.given_clusters import border_table
from osil._autosil.joining import weakest_border
from osil._autosil.placing import vote, voters_among
from osil._autosil.settings import DISTINCT, FRINGE, NEIGHBOURS
from osil._core.distances.neighbours import Neighbours, nearest_among
from osil._core.distances.space import Space
from osil._core.errors import InputError
from osil._core.machine import Workers, serial_blas, thread_count
from osil._core.partitions import groups_of, overlaps
from osil._core.types import Flags, Floats, Ints
from osil._estimators.trust import STABLE, UNSTABLE
from osil._estimators.verdicts import answer_line
from osil._prepare.prepared import Prepared
from osil._read.decisions import listed
from osil._report.answer import central, measures, silhouette_of, space_of
from osil._report.doubts import doubts
from osil._report.members import (
    Seen,
    has_like_columns,
    identities,
    in_force,
    of_other_answers,
    places,
    read_members,
    under_todays_names,
    unrecorded,
    version_of,
    with_new_keys,
    write_members,
)
from osil._report.stored import Answer
from osil._study.files import Files, read_record, sha256
from osil._study.results import StoredStudy, adopt_names_table

# --- Samples whose own values have changed take the name of the group in which they now lie.
#
# Names are codes here, and 0, which is having none, is one of them.


_TELLING = 0.1  # of a name's samples, or a cluster's: so many unchanged ones say where it lies
_AMONG_THEIR_OWN, _INSIDE = 0.9, 1 / 4  # of a sample's neighbours; and of a region's samples
_AT_THE_EDGE = 0.3  # of its neighbours
_BEYOND_CHANCE = 0.4  # the correlation of having a name with being in a cluster


def voted(space: Space, samples: Ints, voters: Ints, labels: Ints, workers: Workers) -> Ints:
    voters = voters_among(voters, labels)
    return vote(nearest_among(space, samples, voters, NEIGHBOURS, workers), labels[voters])


def after_changes(
    codes: Ints, known: Flags, changed: Flags, clusters: Ints, space: Space, workers: Workers
) -> Ints:
    """Where a cluster has several names, as after a split, a sample's neighbours decide."""
    result, count = codes.copy(), codes.max() + 1
    totals, unchanged = (np.bincount(codes[x], None, count) for x in (known, known & ~changed))
    is_anchored = unchanged >= _TELLING * totals
    for members in groups_of(np.flatnonzero(known), clusters[known]):
        movers = members[changed[members]]
        if not len(movers):
            continue
        here = np.bincount(codes[members], None, count)
        stayed = np.bincount(codes[members[~changed[members]]], None, count)
        lives_here = is_anchored & (stayed > 0) & (stayed >= FRINGE * unchanged)
        for code in np.flatnonzero(~is_anchored & (here > 0)).tolist():
            lives_here[code] = _is_a_region(members, codes, code, space, workers)
        if stayed[lives_here].sum() < _TELLING * len(members):
            # An anchored name does not spread to a new group that some of its samples form.
            fits = np.where(is_anchored & (2 * here <= totals), 0, _correlations(here, totals))
            lives_here[fits.argmax()] |= fits.max() > _BEYOND_CHANCE
        residents = members[lives_here[codes[members]]]
        if lives_here.sum() < 2:
            result[movers] = lives_here.argmax()  # no name, if none lives here
            continue
        # A sample at the edge of its own region has not moved, though others outnumber it there.
        strays = movers[_own_share(movers, residents, codes, space, workers) < _AT_THE_EDGE]
        voters = np.setdiff1d(residents, strays)
        if len(strays) and len(voters):
            result[strays] = voted(space, strays, voters, codes, workers)
    return result


def _is_a_region(members: Ints, codes: Ints, code: int, space: Space, workers: Workers) -> bool:
    """Whether a name's samples in a cluster lie together, and are not strewn among the others."""
    shares = _own_share(members[codes[members] == code], members, codes, space, workers)
    return bool((shares >= _AMONG_THEIR_OWN).mean() >= _INSIDE)


def _own_share(samples: Ints, among: Ints, codes: Ints, space: Space, workers: Workers) -> Floats:
    """Of each sample's neighbours, those that have its name."""
    drawn = voters_among(among, codes)
    near = nearest_among(space, samples, drawn, NEIGHBOURS, workers).indices
    return (codes[drawn][near] == codes[samples, None]).mean(axis=1)


def _correlations(here: Ints, totals: Ints) -> Floats:
    """For each name, Pearson's correlation between having it and being in this cluster."""
    n, size = float(totals.sum()), float(here.sum())
    spread = np.sqrt(totals * (n - totals) * size * (n - size))
    return (n * here - totals * size) / np.maximum(spread, 1)


# --- From the recorded names to today's clusters. A sample keeps its name until its values change.


_CRUMB = 1 / 5  # of a cluster; a smaller rest without a name is no cluster of its own
_SAME = 0.9  # the Jaccard overlap at which a group of the tree shows a name that is no cluster's


class Named(NamedTuple):
    labels: Ints  # positions in the next two
    numbers: list[int]
    names: list[str]  # empty for a cluster that has none
    groups: dict[str, str]  # the names of coarser groups whose samples all have finer ones, by path
    warnings: list[str]
    moved: dict[int, str]  # the samples that their new values gave another name, and the old one


def follow(
    rows: pd.DataFrame, known: Flags, changed: Flags, answer: Answer, space: Space, workers: Workers
) -> Named:
    """`rows` are those in force, with their samples' `place`.

    `known` samples were there when names were given, and `changed` ones had other values then.
    """
    names, here = [*rows["name"].unique()], rows[rows["place"] >= 0]
    name_of = np.full(len(known), -1)
    sets = [
        (name, recorded["place"].unique())
        for (_, name), recorded in here.groupby(["key", "name"], sort=False)
    ]
    for name, members in sorted(sets, key=lambda pair: -len(pair[1])):  # the finer group wins
        name_of[members] = names.index(name)
    before = name_of
    name_of = after_changes(before + 1, known, changed, answer.labels, space, workers) - 1
    moved = {i: ["", *names][before[i] + 1] for i in np.flatnonzero(name_of != before).tolist()}
    matches = _matches(name_of[known], answer.leaf_of[known], len(names))
    coherence = _coherence(name_of, known, len(names), space, workers)
    holds = (matches >= UNSTABLE) | (coherence >= STABLE)
    groups: dict[str, str] = {}
    warnings = []
    for code, name in enumerate(names):
        recorded, count = here[here["name"] == name], (name_of == code).sum()
        if recorded.empty:
            warnings.append(f"'{name}' is not applied: none of its samples is in the data.")
        elif not count and (before == code).any():
            warnings.append(
                f"no group matches '{name}' any longer, and its samples' values have changed, so "
                "the name is not applied."
            )
        elif not count:
            members = recorded["place"].unique()
            others = [names[other] for other in np.unique(name_of[members])]
            path = _group_of(members, answer) if len(others) > 1 else None
            if path:
                groups[path] = name
            else:
                warnings.append(f"'{name}' is not shown: its samples are named {listed(others)}.")
        elif matches[code] < UNSTABLE:
            warnings.append(_no_match(name, count, matches[code], holds[code]))
    _name_new_samples(name_of, known, holds, answer, space, workers)
    rest = _without_crumbs(name_of < 0, answer, space, workers)
    return Named(*_numbered(name_of, names, rest, answer), groups, warnings, moved)


def _matches(name_of: Ints, leaf_of: Ints, count: int) -> Floats:
    """Each name's Jaccard overlap with the leaves of the tree in which most samples have it."""
    if not len(name_of):
        return np.zeros(count)
    shared = overlaps(name_of + 1, leaf_of)
    sizes, shared = shared.sum(axis=0), np.pad(shared[1:], ((0, count + 1 - len(shared)), (0, 0)))
    is_theirs = shared > sizes / 2
    both = (shared * is_theirs).sum(axis=1)
    return both / np.maximum(shared.sum(axis=1) + is_theirs @ sizes - both, 1)


def _coherence(name_of: Ints, known: Flags, count: int, space: Space, workers: Workers) -> Floats:
    """Each name's Jaccard overlap with the samples whose neighbours vote for it.

    A search may cut a cloud in any way, and yet a piece of it stays one region.
    """
    if known.sum() <= NEIGHBOURS:
        return np.zeros(count)
    drawn = voters_among(np.flatnonzero(known), name_of)
    near = nearest_among(space, drawn, drawn, NEIGHBOURS + 1, workers)
    codes = name_of[drawn] + 1
    elected = vote(Neighbours(near.indices[:, 1:], near.distances[:, 1:]), codes)
    both, given, chosen = (
        np.bincount(x, None, count + 1) for x in (codes[codes == elected], codes, elected)
    )
    return (both / np.maximum(given + chosen - both, 1))[1:]


def _no_match(name: str, count: int, overlap: float, spreads: bool) -> str:
    finding = f"no group matches '{name}' any longer (the best overlap is {overlap:.0%})"
    new = "new samples among them get it" if spreads else "no new sample gets it"
    return (
        f"{finding}. The name stays on its own {count:,} samples, and {new}. To see the groups "
        "that they now fall into, remove the name in the page."
    )


def _group_of(members: Ints, answer: Answer) -> str | None:
    both = answer.held @ np.bincount(answer.atom_of[members], minlength=answer.held.shape[1])
    overlap = both / (answer.tree["size"].to_numpy() + len(members) - both)
    return answer.tree["group"].iloc[overlap.argmax()] if overlap.max() >= _SAME else None


def _name_new_samples(
    name_of: Ints, known: Flags, may_spread: Flags, answer: Answer, space: Space, workers: Workers
) -> None:
    """As their neighbours in their own cluster are named. A few strays name no new group."""
    totals = np.bincount(name_of + 1, minlength=len(may_spread) + 1)
    for members in groups_of(np.arange(len(known)), answer.labels):
        old, new = members[known[members]], members[~known[members]]
        if len(old) and len(new):
            here = np.bincount(name_of[old] + 1, minlength=len(totals))
            at_home = (here >= FRINGE * totals) | (len(old) >= FRINGE * 2 * len(members))
            chosen = voted(space, new, old, name_of + 1, workers)
            name_of[new] = np.where((at_home & np.r_[True, may_spread])[chosen], chosen - 1, -1)


def _without_crumbs(nameless: Flags, answer: Answer, space: Space, workers: Workers) -> Ints:
    """The found clusters, for the samples with no name.

    A new search moves a few of them in among named ones. They go to the nearest cluster without a
    name, as a cluster of their own would spoil the silhouettes of all around it.
    """
    labels = answer.labels.copy()
    by_leaf, by_cluster = (
        pd.Series(nameless).groupby(x).transform("mean") for x in (answer.leaf_of, labels)
    )
    has_a_leaf = (by_leaf > 1 / 2).groupby(labels).transform("any")
    crumbs = nameless & (~has_a_leaf & (by_cluster < _CRUMB)).to_numpy()
    homes = np.flatnonzero(nameless & ~crumbs)
    if crumbs.any() and len(homes):
        labels[crumbs] = voted(space, np.flatnonzero(crumbs), homes, labels, workers)
    return labels


def _numbered(
    name_of: Ints, names: list[str], rest: Ints, answer: Answer
) -> tuple[Ints, list[int], list[str]]:
    """A cluster with no name keeps its number; a named one takes its samples' if that is free."""
    usual, labels = answer.clusters["cluster"].to_numpy(), answer.clusters["name"].tolist()
    if answer.is_given:  # their labels are names too
        shared = np.array([names.index(x) if x in names else -1 for x in labels])
        name_of = np.where(name_of < 0, shared[rest], name_of)
    number_of = np.where(name_of < 0, usual[rest], -1)
    given = dict.fromkeys(np.unique(number_of[name_of < 0]).tolist(), "")
    spare = _spare_numbers(answer)
    for code in np.argsort(-np.bincount(name_of + 1, minlength=len(names) + 1)[1:], kind="stable"):
        members = name_of == code
        if members.any():
            number = int(usual[np.bincount(answer.labels[members]).argmax()])
            if number in given:
                number = next(spare)
            number_of[members] = number
            given[number] = names[code]
    numbers, codes = np.unique(number_of, return_inverse=True)
    order = np.argsort(overlaps(codes, answer.labels).argmax(axis=1), kind="stable")  # by origin
    numbers = numbers[order].tolist()
    return np.argsort(order)[codes], numbers, [given[number] for number in numbers]


def _spare_numbers(answer: Answer) -> Iterator[int]:
    tops = answer.tree["group"][answer.tree["parent"] == ""].astype(int)
    return itertools.count(int(max(tops.max(), answer.clusters["cluster"].max())) + 1)


# --- The job that records the user's new names, applies them all, and measures their clusters.


_BY_CHANCE = 0.1  # of the samples


def check_names(
    files: Files, study: StoredStudy, names: dict[str, str], token: str, threads: int
) -> None:
    """A new key means the group that the page shows, though the data may have changed since."""
    made, prepared = read_record(files.input("receipt.json")), files.input("prepared.h5ad")
    custom_metric = made["study"].get("custom_metric")
    answer = Answer(files, custom_metric, with_names=False)
    data = answer.data
    now = identities(data.obs["sample"], prepared, data.unique_feature_names, made)
    path, warnings = adopt_names_table(study.name)
    table = read_members(path)
    is_new = bool(unrecorded(table, names))
    if is_new:
        table = with_new_keys(table, names, Seen.on_page(study) or _as_found(answer, now))
    recorded, columns = table, [data.obs.index, *(x for _, x in data.annotations.items())]
    table = under_todays_names(table, now, columns)
    place, same = places(table, now, data.info.has_names)
    rows = table.assign(place=place, same=same)
    is_foreign = _of_other_data(rows, data, study)
    if is_foreign.any():
        warnings.append(
            f"names in {path} were given to other data, and are not applied. If "
            "these are the same samples, empty its column `values`; otherwise delete it."
        )
    rows = _latest(rows[~is_foreign])
    known, unchanged = (np.isin(np.arange(data.n), x["place"]) for x in (rows, rows[rows["same"]]))
    rows, space = rows[in_force(rows, names)], space_of(data, bool(custom_metric))
    rows, of_other_choices = _onto_clusters(rows, known, answer)
    warnings += of_other_choices
    with serial_blas(), Workers(thread_count(threads)) as workers:
        named = follow(rows, known, known & ~unchanged, answer, space, workers)
        if len(named.numbers) < 2:
            raise InputError(
                f"names: '{named.names[0]}' would hold every sample, and a page needs two "
                "clusters. The study's report is left as it was."
            )
        record, silhouette = _record(named, answer, space, workers)
    if is_new or table is not recorded:
        write_members(table, path)
    record["of_names"] = warnings + named.warnings
    record |= {"token": token, "table": sha256(path) if path.exists() else None}
    files.output("named.json").write_text(json.dumps(record))
    np.savez_compressed(files.output("named.npz"), labels=named.labels, silhouette=silhouette)


def _onto_clusters(
    rows: pd.DataFrame, known: Flags, answer: Answer
) -> tuple[pd.DataFrame, list[str]]:
    """Names that were given under another method or k would undo this one, if they kept their
    samples. So each goes to the cluster that is nearly the same, or waits in the table.
    """
    own = rows[rows["answer"] == answer.record["choice"]]
    is_other = of_other_answers(rows, answer.record["choice"])
    parts, sizes = [own], np.bincount(answer.labels[known], minlength=answer.k)
    changed, waiting = [], defaultdict(list)
    for name, theirs in rows[is_other].groupby("name", sort=False):
        members = theirs["place"][theirs["place"] >= 0].unique()
        both = np.bincount(answer.labels[members], minlength=answer.k)
        overlap = both / np.maximum(sizes + len(members) - both, 1)
        if overlap.max() < STABLE:
            waiting[theirs["answer"].iloc[0] or "--method autosil -k auto"].append(name)
            continue
        places = np.flatnonzero(known & (answer.labels == overlap.argmax()))
        parts.append(pd.DataFrame({"place": places, "name": name, "key": theirs["key"].iloc[0]}))
        if overlap.max() < 1:
            changed.append(name)
    warnings = [
        f"no cluster now matches {listed(names)}, as the method or k has changed. Such a name is "
        f"kept, and comes back with {choice}."
        for choice, names in waiting.items()
        if own.empty  # whoever names these clusters has moved on
    ]
    if changed:
        warnings.append(
            f"with another method or k, the cluster of each of these names has gained or lost "
            f"some samples: {listed(changed)}."
        )
    return pd.concat(parts, ignore_index=True), warnings


def _of_other_data(rows: pd.DataFrame, data: Prepared, study: StoredStudy) -> pd.Series:
    is_foreign = pd.Series(False, rows.index)
    for _, of_version in rows.groupby(version_of(rows)):
        is_foreign[of_version.index] = _is_unrelated(of_version, data, study)
    return is_foreign


def _is_unrelated(rows: pd.DataFrame, data: Prepared, study: StoredStudy) -> bool:
    """Unrelated files share names such as 1, 2, 3, or a few barcodes, but never the values."""
    shared = (rows["place"] >= 0).sum()
    if rows["same"].any() or not shared:
        return False
    if shared < _BY_CHANCE * min(len(rows), data.n):
        return True
    if data.info.over_time:  # its features are times, which move on
        return False
    recorded = rows["columns"].iloc[0] or _columns_on_page(rows, study)
    return not has_like_columns(recorded, data.unique_feature_names)


def _columns_on_page(rows: pd.DataFrame, study: StoredStudy) -> str:
    """For a table that does not record its columns: those of a page that shows its names."""
    seen = Seen.on_page(study)
    if seen is None or not seen.samples["name"].isin(rows["name"]).any():
        return ""
    return str(seen.samples["columns"].iloc[0])


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    """A sample may be recorded in several versions: today's counts, or else the last."""
    rank = pd.Series(np.where(rows["same"], np.inf, pd.factorize(version_of(rows))[0]), rows.index)
    return rows[(rows["place"] < 0) | (rank == rank.groupby(rows["place"]).transform("max"))]


def _as_found(answer: Answer, now: pd.DataFrame) -> Seen:
    """With no page yet, today's groups are meant."""
    shown = {
        "path": np.asarray(answer.paths, object),
        "name": np.asarray(answer.named_labels, object),
        "answer": answer.record["choice"],
    }
    return Seen(
        now.assign(**shown), dict(zip(answer.tree["group"], answer.tree["label"], strict=True))
    )


def _record(
    named: Named, answer: Answer, space: Space, workers: Workers
) -> tuple[dict[str, Any], np.ndarray]:
    """A cluster that is left as it was found keeps its figures, unless a border is weaker."""
    shared = overlaps(named.labels, answer.labels)
    origin, sizes = shared.argmax(axis=1), shared.sum(axis=1)
    is_whole = (shared.max(axis=1) == sizes) & (sizes == shared.sum(axis=0)[origin])
    clusters = answer.clusters.iloc[origin].reset_index(drop=True)
    # A name that is a number must not pass for the cluster that has that number today.
    usual = [f"{x} (found)" if x in named.names else x for x in clusters["name"]]
    clusters["name"] = [given or other for given, other in zip(named.names, usual, strict=True)]
    clusters = clusters.assign(cluster=named.numbers, size=sizes.astype(int))
    clusters["is_named"] = [*map(bool, named.names)]
    record: dict[str, Any] = {}
    if is_whole.all():
        silhouette, code_of = answer.silhouette, np.argsort(origin)
        record["distances"] = np.array(answer.record["distances"])[np.ix_(origin, origin)].tolist()
        borders = answer.borders.assign(
            **{x: code_of[answer.borders[x]] for x in ("first", "second")}
        )
    else:
        borders = border_table(space, named.labels, workers, answer.outliers)
        scored = silhouette_of(space, named.labels, answer.record["seed"], workers)
        record = measures(answer.data, named.labels, scored)
        record["warnings"] = doubts(answer.data, named.labels, [*clusters["name"]], is_users=True)
        silhouette = scored.spread(scored.widths, np.nan)
        members = groups_of(np.arange(len(space)), named.labels)
        for i in np.flatnonzero(~is_whole).tolist():
            clusters.at[i, "central"] = central(space, members[i])
        clusters["separation"] = [weakest_border(borders, [i]) for i in clusters.index]
        clusters["distinct"] = (clusters["separation"] >= DISTINCT) & (
            clusters["distinct"] | ~is_whole
        )
        scores = record["asw"], record["ari"]
        line = answer_line(clusters["distinct"], "with your names", *scores, "groups")
        whose = "were given" if answer.is_given else f"were found by {answer.method}"
        record["answer"] = f"{line} ({answer.k} {whose})"
    record |= {"clusters": clusters.to_dict("list"), "borders": borders.to_dict("list")}
    record |= {"is_edited": not is_whole.all(), "groups": named.groups}
    record["moved"] = [*named.moved.items()]
    return record, silhouette
