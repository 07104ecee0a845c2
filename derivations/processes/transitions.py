"""Reading a chain's transition matrix and values, as fractions where they are such."""

from fractions import Fraction
from typing import Any

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.rational import common_denominator
from derivations.text.formulas import formula

MAX_STATES = 2000
MAX_EXACT_STATES = 32
MAX_DENOMINATOR = 10**100
ROW_TOLERANCE = 1e-9
"""How far from 1 rounding may take the sum of a row."""


def read_chain(P: Any, values: Any) -> tuple[NDArray, NDArray]:
    """P and the values of an irreducible, aperiodic chain: both in fractions, or both in floats."""
    if scipy.sparse.issparse(P):
        _check_shape(P.shape)
        P = P.toarray()
    matrix, levels = _array(P), _array(values)
    _check_shape(matrix.shape)
    if levels.shape in ((len(matrix), 1), (1, len(matrix))):
        levels = levels.ravel()
    if levels.shape != (len(matrix),):
        raise ValueError(
            f"values must list one number for each of the {len(matrix)} states, got {values!r:.60}"
        )
    floats = _floats(matrix, "P"), _floats(levels, "values")
    _check_rows(floats[0])
    _check_ergodic(floats[0])
    if len(matrix) <= MAX_EXACT_STATES:
        exact = _fractions(matrix), _fractions(levels)
        if exact[0] is not None and exact[1] is not None and (exact[0].sum(axis=1) == 1).all():
            return exact[0], exact[1]
    return floats


def _array(given: Any) -> NDArray:
    if isinstance(given, list | tuple | sp.MatrixBase):
        try:
            return np.array(given, object)
        except ValueError:  # rows of different shapes
            return np.empty(len(given), object)
    return np.asarray(given)


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise ValueError(
            "P must be a square matrix such as [[3/4, 1/4], [1/2, 1/2]], with as many entries in "
            f"each row as there are rows, got the shape {shape}"
        )
    if shape[0] > MAX_STATES:
        raise ValueError(f"P can have up to {MAX_STATES} states, got {shape[0]}")


def _number(entry: Any, name: str) -> float:
    if not isinstance(entry, int | float | np.bool_):
        entry = formula(entry, [], name=f"each entry of {name}")
    try:
        return float(entry)
    except OverflowError:
        return np.inf


def _floats(array: NDArray, name: str) -> NDArray[np.float64]:
    if array.dtype.kind in "biu" or array.dtype == np.float64:
        found = array.astype(float, order="C")
    elif array.dtype.kind == "f":  # a float32 that prints as 0.1 means 0.1
        found = array.astype(str).astype(float, order="C")
    else:
        found = np.reshape([_number(entry, name) for entry in array.flat], array.shape)
    if not np.isfinite(found).all():
        where = np.argwhere(~np.isfinite(found))[0]
        place = "".join(f"[{i}]" for i in where)
        raise ValueError(f"{name}{place} must be a finite number, got {found[tuple(where)]}")
    return found


def _fraction(entry: Any) -> Fraction | None:
    """The fraction that an entry means; None if it is irrational, or a float that means none."""
    if isinstance(entry, bool | np.bool_):
        return Fraction(int(entry))
    if isinstance(entry, float | np.floating):
        written = Fraction(str(entry))
        simple = written.limit_denominator(10**6)
        if abs(simple - written) <= 1e-15 * abs(written):  # 1/3, or 1 − 0.9
            return simple
        return written if written == Fraction(f"{float(written):.12g}") else None
    number = formula(entry, [])
    return Fraction(number.p, number.q) if number.is_Rational else None


def _fractions(array: NDArray) -> NDArray | None:
    found = [x for x in map(_fraction, array.flat) if x is not None]
    if len(found) < array.size or common_denominator(found) > MAX_DENOMINATOR:
        return None
    return np.array(found, object).reshape(array.shape)


def _check_rows(P: NDArray[np.float64]) -> None:
    if (P < 0).any():
        i, j = np.argwhere(P < 0)[0]
        raise ValueError(f"P[{i}][{j}] is a probability and cannot be negative, got {P[i, j]:g}")
    sums = P.sum(axis=1)
    if len(wrong := np.flatnonzero(abs(sums - 1) > ROW_TOLERANCE)):
        transposed = (abs(P.sum(axis=0) - 1) <= ROW_TOLERANCE).all()
        hint = "; its columns do, so give its transpose" if transposed else ""
        raise ValueError(
            f"P[{wrong[0]}] sums to {sums[wrong[0]]:.12g}, but each row of P must sum to 1{hint}"
        )


def _check_ergodic(P: NDArray[np.float64]) -> None:
    graph = scipy.sparse.csr_array(P > 0)
    outward, inward = (
        scipy.sparse.csgraph.dijkstra(edges, indices=0, unweighted=True)
        for edges in (graph, graph.T)
    )
    for steps, path in ((outward, "state 0 to state {}"), (inward, "state {} to state 0")):
        if np.isinf(steps).any():
            raise ValueError(
                f"the chain is reducible: it never goes from {path.format(steps.argmax())}; "
                "every state must lead to every other"
            )
    sources, targets = graph.nonzero()
    period = np.gcd.reduce((outward[sources] + 1 - outward[targets]).astype(int))
    if period > 1:
        raise ValueError(
            f"the chain is periodic: it returns to a state only in multiples of {period} steps, "
            "so its autocovariance need not die out; (P + I)/2 is an aperiodic chain"
        )
