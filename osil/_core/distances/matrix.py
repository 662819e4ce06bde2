"""Turn what a user calls a distance matrix into one that the kernels can trust."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import squareform

from osil._core.distances.kernels import worst_asymmetry
from osil._core.errors import InputError, MatrixTooLarge
from osil._core.machine import ensure_room
from osil._core.types import Floats

# Relative error that float32, or a file with six digits, can cause.
_ROUNDING = 2e-5


class _NotNumbers(InputError, TypeError):
    """scikit-learn expects a TypeError."""


def ensure_matrix_fits(n: int, copies: float = 1) -> None:
    ensure_room(
        8.0 * n * n * copies,
        f"Working with the {n:,} × {n:,} distance matrix",
        "AutoSil and FOSil cluster coordinates without forming it.",
        MatrixTooLarge,
    )


def frozen(D: Floats) -> Floats:
    """A read-only view: it protects the caller's data, and numba compiles for one array type."""
    view = D.view()
    view.flags.writeable = False
    return view


def checked_matrix(given: Any, names: Sequence[str] | None = None) -> Floats:
    """A square, condensed or triangular matrix as symmetric float64; copied only if need be."""
    source = _as_square(given)
    n = len(source)
    D = source.T if source.flags.f_contiguous else source
    flipped = D is not source
    if D.dtype != np.float64 or not D.flags.c_contiguous:
        ensure_matrix_fits(n)
        D = np.ascontiguousarray(D, dtype=np.float64)

    def entry(i: int, j: int) -> str:
        row, column = (j, i) if flipped else (i, j)
        pair = f"{row}, {column}" if names is None else f"'{names[row]}', '{names[column]}'"
        return f"d({pair}) = {D[i, j]:g}"

    D = _mirror_triangle(D)
    scale, lowest = float(D.mean()), float(D.min())
    if not math.isfinite(scale):
        raise InputError(f"Distances must be finite, not NaN or inf: {entry(*_first_gap(D))}.")
    diagonal = D.diagonal()
    if np.allclose(diagonal, 1):
        raise InputError(
            "The diagonal is all ones: this looks like a similarity. "
            "Convert it to distances, for example as 1 - similarity."
        )
    noise = _ROUNDING * abs(scale)
    if lowest < -noise:
        lowest_entry = entry(*divmod(int(D.argmin()), n))
        raise InputError(f"Negative values in data. Distances cannot be negative: {lowest_entry}.")
    # A diagonal is often the square root of a rounding error.
    if diagonal.max() > (50 if source.dtype == np.float32 else 1) * noise:
        i = int(diagonal.argmax())
        raise InputError(f"A point's distance to itself must be 0: {entry(i, i)}.")
    asymmetry, i, j = worst_asymmetry(frozen(D), 0.1 * scale)
    if asymmetry > _ROUNDING:
        raise InputError(
            f"Distances must be symmetric: {entry(i, j)} but {entry(j, i)}. "
            "If that is intended, average the matrix with its transpose."
        )
    if asymmetry > 1e-14 or lowest < 0 or diagonal.any():
        D = _tidy(D, in_place=not np.may_share_memory(D, source))
    return frozen(D)


def _as_square(given: Any) -> np.ndarray:
    if sparse.issparse(given):
        raise InputError(
            "A sparse matrix, such as a neighbour graph, is not a distance matrix: a missing "
            "entry is not distance 0. Give the coordinates, or all the distances."
        )
    values = np.asarray(given)
    # Some of these messages hold the words that scikit-learn's checks look for.
    if values.dtype.kind == "c":
        raise InputError("Complex data not supported: distances must be real numbers.")
    if values.dtype.kind not in "biuf":
        try:
            values = np.asarray(values.tolist(), dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise _NotNumbers(f"Distances must be real numbers ({error}).") from None
    if values.ndim == 1:
        n = (1 + math.isqrt(1 + 8 * len(values))) // 2
        if n * (n - 1) // 2 != len(values):
            raise InputError(
                f"{len(values)} values are not a condensed distance matrix, which has n(n-1)/2."
            )
        ensure_matrix_fits(n)
        return squareform(values, checks=False)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        problem = f"A distance matrix must be square; this one has shape {values.shape}."
        if values.ndim == 2 and not values.shape[1]:
            problem += (
                f" It has 0 feature(s) (shape={values.shape}) while a minimum of 1 is required."
            )
        if not np.isfinite(values).all():
            problem += " It also holds NaN or inf."
        raise InputError(problem)
    return values


def _mirror_triangle(D: Floats) -> Floats:
    """Complete a matrix that holds only zeros, or only NaN, on one side of the diagonal."""
    n = len(D)
    for view in (D, D.T):
        for is_blank in (np.isnan, np.logical_not):
            if n > 1 and all(is_blank(view[i, i + 1 :]).all() for i in range(n)):
                ensure_matrix_fits(n)
                full = np.array(view, order="C")
                for i in range(n):
                    full[i, i + 1 :] = view[i + 1 :, i]
                np.fill_diagonal(full, np.nan_to_num(full.diagonal(), posinf=np.inf))
                return full
    return D


def _first_gap(D: Floats) -> tuple[int, int]:
    i = int(np.isfinite(D.sum(axis=1)).argmin())
    return i, int(np.isfinite(D[i]).argmin())


def _tidy(D: Floats, in_place: bool) -> Floats:
    if not in_place:
        ensure_matrix_fits(len(D))
        D = D.copy()
    for i in range(len(D)):
        D[i, i:] = D[i:, i] = np.maximum((D[i, i:] + D[i:, i]) / 2, 0)
    np.fill_diagonal(D, 0)
    return D
