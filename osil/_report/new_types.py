"""New cells of a type that the study lacks. Its components do not show them, but their genes do."""

import numpy as np
import pandas as pd
from scipy import sparse

from osil._autosil.samples import subsample
from osil._core.distances.neighbours import nearest_among
from osil._core.distances.space import blocks, make_space
from osil._core.machine import Workers
from osil._core.types import Flags, Floats, Ints
from osil._prepare.expression import Transformed, components

_FEWEST, _COMPANY = 5, 15  # new cells, to tell anything; and those that are judged together
_JUDGED = 5000  # cells; each of the others goes with the nearest of them
_GENES, _COMPONENTS = 2000, 30  # in which the new cells are near each other
_RAISED, _ERRORS = 0.5, 5  # the logged mean of a gene of their own, and its standard errors
_OWN_GENES = 4  # that make a type; sex or a donor gives one or two
_OVER_BATCH = 3  # times the usual cluster's number of them, which a batch gives to all
_FEWEST_TYPES = 3  # among the new cells, to tell a batch by
_SORTED = 0.75  # of a cell's company go to its cluster, if the new cells have that type too


def of_new_types(
    new: sparse.csr_matrix,
    old: sparse.csr_matrix,
    matches: sparse.csr_array,
    clusters: Ints,
    workers: Workers,
) -> Flags:
    """`matches` marks the `old` cells by which each `new` one got its cluster."""
    n = new.shape[0]
    if n < _FEWEST:
        return np.zeros(n, bool)
    judged = np.sort(subsample(np.arange(n), _JUDGED))
    near = _nearest_of_their_own(new, judged, workers)
    cells, company = new[judged], marking(near[judged], len(judged))
    matches, counts = matches[judged], np.zeros(len(judged))
    for rows in blocks(len(judged), 8 * new.shape[1]):
        ours, our_error = _means(company[rows], cells)
        theirs, their_error = _means(matches[rows], old)
        lead = ours - theirs
        own = (lead > _RAISED) & (lead**2 > _ERRORS**2 * (our_error + their_error))
        # A cell of a rare type has other types for company.
        has_them = ((cells[rows].toarray() - theirs - lead / 2) * own).sum(axis=1) > 0
        counts[rows] = own.sum(axis=1) * has_them
    bar = max(_OWN_GENES, _OVER_BATCH * _of_the_batch(counts, clusters[judged], near[judged]))
    return (counts >= bar)[near[:, 0]]


def _of_the_batch(counts: Floats, clusters: Ints, company: Ints) -> float:
    """What most clusters have. One new type may be strewn over several, but in no order."""
    agreeing = (clusters[company] == clusters[:, None]).mean(axis=1)
    usual = pd.DataFrame({"agreeing": agreeing, "count": counts}).groupby(clusters).median()
    of_types = usual["count"][usual["agreeing"] >= _SORTED]
    return float(of_types.quantile(0.5, "lower")) if len(of_types) >= _FEWEST_TYPES else 0


def marking(columns: Ints, width: int) -> sparse.csr_array:
    """A row of 0 and 1 for each row of positions."""
    starts = np.arange(0, columns.size + 1, columns.shape[1])
    return sparse.csr_array((np.ones(columns.size), columns.ravel(), starts), (len(columns), width))


def _nearest_of_their_own(new: sparse.csr_matrix, judged: Ints, workers: Workers) -> Ints:
    """As positions among the judged cells."""
    values, every = Transformed(new), np.arange(new.shape[0])
    genes = np.argsort(-values.moments[1], kind="stable")[:_GENES]
    count = min(_COMPONENTS, len(genes), len(every) - 1)
    space = make_space(components(values, np.sort(genes), False, count, workers)[0], "euclidean")
    return nearest_among(space, every, judged, _COMPANY, workers).indices


def _means(members: sparse.csr_array, cells: sparse.csr_matrix) -> tuple[Floats, Floats]:
    """Of each gene in each row's members, and its squared standard error."""
    sizes = members.sum(axis=1)[:, None]
    means, squares = ((members @ x).toarray() / sizes for x in (cells, cells.power(2)))
    return means, (squares - means**2).clip(0) / np.maximum(sizes - 1, 1)
