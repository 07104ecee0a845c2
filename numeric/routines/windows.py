"""Weighted sums over the windows of a series: Σ_k row[k]·(y[s + k] − shift), for each start s.

Windows that overlap little are summed one by one. Where they slide, a polynomial row's sum follows
from the last one by a recurrence in its finite differences, and a sine wave's by a running Fourier
coefficient. Any other row goes through an FFT.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np
import scipy
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray

from numeric.routines.blocks import BLOCK, Floats, floats, in_order, pass_length, shifted, summing

GROWTH = 4096
"""A recurrence starts afresh before its rounding errors can have grown this much."""
MAX_PIECES = 40
_Filter = Callable[[Floats, float, Floats], None]


@summing
def _direct(row: Floats, step: int, x: Floats, shift: float, out: Floats) -> None:
    for i in range(len(out)):
        total = 0.0
        for k in range(len(row)):
            total += row[k] * shifted(x[np.uint64(i * step + k)], shift)
        out[i] = total


@summing
def _anchor(table: Floats, j: int, x: Floats, start: int, shift: float) -> tuple:
    a = b = c = d = 0.0
    for k in range(table.shape[1]):
        value, i = shifted(x[np.uint64(start + k)], shift), np.uint64(j)
        a += table[i, k] * value
        b += table[i + np.uint64(1), k] * value
        c += table[i + np.uint64(2), k] * value
        d += table[i + np.uint64(3), k] * value
    return a, b, c, d


@in_order
def _slide(table: Floats, before: Floats, span: int, x: Floats, shift: float, out: Floats) -> None:
    """Row j of the table is p_j(0), p_j(1), …, where p_(j+1)(k) = p_j(k − 1) − p_j(k).

    With A_j(s) the window sum for p_j and L the width,
    A_j(s + 1) = A_j(s) + A_(j+1)(s) + p_j(L − 1)·x[s + L] − p_j(−1)·x[s].
    Four levels are held in registers, and `out` hands the lowest of them on to the next four.
    """
    width, out[:] = table.shape[1], 0
    for j in range(len(table) - 4, -1, -4):
        in_a, in_b, in_c, in_d = table[j : j + 4, width - 1]
        out_a, out_b, out_c, out_d = before[j : j + 4]
        for start in range(0, len(out), span):
            a, b, c, d = _anchor(table, j, x, start, shift)
            last = min(start + span, len(out)) - 1
            for s in range(start, last):
                i = np.uint64(s)
                old, new, e = x[i] - shift, x[np.uint64(s + width)] - shift, out[i]
                out[i] = a
                a += b + in_a * new - out_a * old
                b += c + in_b * new - out_b * old
                c += d + in_c * new - out_c * old
                d += e + in_d * new - out_d * old
            out[last] = a


@in_order
def _wave(table: Floats, width: int, x: Floats, shift: float, out: Floats) -> None:
    """For the row Re(c·e^(iωk)). The table has e^(iωs), e^(iω(s + width)) and c·e^(−iωs), each as
    two rows, for the starts s from one fresh sum to the next."""
    span = table.shape[1]
    for start in range(0, len(out), span):
        part, real, imaginary = x[start:], 0.0, 0.0
        for k in range(width):
            real += table[0, k] * (part[k] - shift)
            imaginary += table[1, k] * (part[k] - shift)
        sums, last = out[start:], min(span, len(out) - start) - 1
        for s in range(last):
            sums[s] = table[4, s] * real - table[5, s] * imaginary
            old, new = part[s] - shift, part[np.uint64(s + width)] - shift
            real += table[2, s] * new - table[0, s] * old
            imaginary += table[3, s] * new - table[1, s] * old
        sums[last] = table[4, last] * real - table[5, last] * imaginary


def _with_waves(row: Floats, degree: int, turns: Sequence[float]) -> list[tuple[int, int, _Filter]]:
    """Filters for a polynomial plus sines that turn by these angles over the row; none if the row
    is not such a sum, or if its parts are so large that they would cancel."""
    width, k = len(row), np.arange(len(row))
    angles = np.outer(k, turns) / width
    smooth = np.polynomial.chebyshev.chebvander(2 * k / width - 1, degree)
    basis, size = np.hstack([np.cos(angles), -np.sin(angles), smooth]), np.abs(row).max()
    found = np.linalg.lstsq(basis, row)[0]
    if np.abs(basis @ found - row).max() > 1e-12 * size or np.abs(found).max() > 100 * size:
        return []
    rest, s = smooth @ found[2 * len(turns) :], np.arange(max(4 * width, 1024))
    filters = []
    if np.abs(rest).max() > 1e-13 * size:
        filters = _pieces(rest, degree) or [(0, width, _fourier(rest))]
    for turn, real, imaginary in zip(turns, found, found[len(turns) :], strict=False):
        wave = np.exp(1j * turn / width * s)
        parts = wave, wave * np.exp(1j * turn), (real + 1j * imaginary) / wave
        table = np.array([side for part in parts for side in (part.real, part.imag)])
        filters.append((0, width, partial(_wave, table, width)))
    return filters


def _fourier(row: Floats) -> _Filter:
    @lru_cache(maxsize=1)
    def transform(size: int) -> NDArray:
        return np.fft.rfft(row, size).conj()

    def run(x: Floats, shift: float, out: Floats) -> None:
        size = scipy.fft.next_fast_len(len(x), real=True)
        out[:] = np.fft.irfft(np.fft.rfft(x - shift, size) * transform(size), size)[: len(out)]

    return run


def _fitted(row: Floats, degree: int, tolerance: float) -> Chebyshev | None:
    """The polynomial that gives the row, if there is one."""
    last = len(row) - 1
    nodes = np.unique((last / 2 * (1 - np.cos(np.linspace(0, np.pi, 8 * degree + 8)))).round())
    basis = np.polynomial.chebyshev.chebvander(2 * nodes / max(last, 1) - 1, min(degree, last))
    fit = Chebyshev(np.linalg.lstsq(basis, row[nodes.astype(int)])[0], [0, max(last, 1)])
    return fit if np.abs(fit(np.arange(len(row))) - row).max() <= tolerance else None


def _recurrence(row: Floats, fit: Chebyshev) -> _Filter:
    levels = [fit]
    for degree in range(fit.degree(), 0, -1):
        # Taylor's series for the difference, since subtracting neighbours would lose its digits.
        terms = (
            levels[-1].deriv(i) * ((-1) ** i / math.factorial(i)) for i in range(1, degree + 1)
        )
        levels.append(sum(terms, 0 * fit).cutdeg(degree - 1))
    table = np.zeros((-(-len(levels) // 4) * 4, len(row) + 1))
    for j, level in enumerate(levels):
        table[j] = level(np.arange(-1, len(row)))
    sizes, span = (np.abs(table).max(axis=1) / (np.abs(row).max() or 1)).tolist(), 1

    def growth(steps: int) -> float:
        return sum(math.comb(steps, j) * size for j, size in enumerate(sizes))

    while span < 8 * len(row) and growth(2 * span) < GROWTH:
        span *= 2
    if span < 2 * len(table):
        return partial(_direct, row, 1)
    return partial(_slide, table[:, 1:].copy(), table[:, 0].copy(), span)


def _pieces(row: Floats, degree: int) -> list[tuple[int, int, _Filter]]:
    """The longest stretches on which the row is a polynomial; none if they are too many."""
    pieces: list[tuple[int, int, _Filter]] = []
    start, tolerance = 0, 1e-12 * np.abs(row).max()
    while start < len(row):
        stop, fit, low, high = len(row), None, start, len(row) + 1
        while high - low > 1:
            if (trial := _fitted(row[start:stop], degree, tolerance)) is None:
                high = stop
            else:
                low, fit = stop, trial
            stop = (low + high) // 2
        if fit is None or len(pieces) == MAX_PIECES:
            return []
        pieces.append((start, low, _recurrence(row[start:low], fit)))
        start = low
    return pieces


class Windows:
    """Windows that start `step` apart.

    `degree` is that of the row's polynomial pieces, if it has one. If it has sines too, `turns` are
    the angles by which they turn over the row.
    """

    def __init__(
        self, row: Floats, step: int, degree: int | None, turns: Sequence[float] = ()
    ) -> None:
        row, self.width, self.step = np.array(row, float), len(row), step
        self._every = step > 1 and self.width > 16 * step  # cheaper to slide, and then to pick
        self._slides = step == 1 or self._every
        self._filters = []
        if self._slides and degree is not None:
            self._filters = _with_waves(row, degree, turns) if turns else _pieces(row, degree)
        if not self._filters:
            direct = partial(_direct, row, 1 if self._slides else step)
            self._filters = [(0, len(row), _fourier(row) if self._slides else direct)]

    def __call__(self, y: NDArray, shift: float) -> Iterator[tuple[Floats, Floats]]:
        """For each block of windows, its observations and its sums, which the next overwrites."""
        total, stride = (len(y) - self.width) // self.step + 1, self.step if self._every else 1
        length = max(BLOCK, 4 * self.width) if self._slides else pass_length(y)
        count = max(length // self.step, 1)
        out = np.empty(min(total, count) * stride)
        for first in range(0, total, count):
            reach = (min(count, total - first) - 1) * self.step
            x = floats(y[first * self.step : first * self.step + reach + self.width])
            sums = out[: reach // self.step * stride + 1]
            for later, (start, stop, run) in enumerate(self._filters):
                part = np.empty(len(sums)) if later else sums
                run(x[start : stop + reach], shift, part)
                if later:
                    sums += part
            yield x, sums[::stride].copy() if self._every else sums
