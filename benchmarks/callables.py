"""Generated callables against the same formulas hand-written in NumPy, on a million points.

Run with `python benchmarks/callables.py`. Exits 1 if a ratio is over the target.
"""

import sys
from collections.abc import Callable
from functools import partial
from timeit import timeit
from typing import Any

import numpy as np
import sympy as sp

from derivations.callables import compile
from derivations.symbols import b, gamma, m, phi, sigma2

POINTS = 10**6
REPEATS = 15
TARGET = 2.0


def rational(sigma2: Any, gamma1: Any, m: Any, b: Any) -> Any:
    return sigma2 - gamma1 * (b + 1) / (m * b)


def nbm(phi: Any, m: Any, b: Any) -> Any:
    gap = 1 - phi
    gamma1 = 2 * phi / gap**2
    n = b * m
    return (1 + phi) / gap - gamma1 / n * (b + 1 - (b**2 * phi**m - phi**n) / (b - 1))


def obm(phi: Any, m: Any, b: Any) -> Any:
    gap = 1 - phi
    sigma2, gamma1 = (1 + phi) / gap, 2 * phi / gap**2
    k = b * m - m
    power = phi**k
    tail = b + power / b - 2 * (1 + phi ** (k - m + 1) - phi * power) / (gap * (k + 1))
    return (
        sigma2
        - (b**2 + 1) * gamma1 / (b * k)
        + gamma1 * (1 + sigma2) / (k * (k + 1))
        + gamma1 * phi**m / k * tail
    )


def complex_roots(m: Any, b: Any) -> Any:
    """The shape of an ARMA(2) result. By hand, one root of the pair is enough."""
    return 19 - 2 * ((3 + 1j) * (0.75 + 0.5j) ** m).real * (b + 1) / (m * b)


def factored(expr: sp.Expr) -> sp.Expr:
    """The form that derivations give: a factored rational function times each power of φ."""
    powers = {p: sp.Dummy() for p in expr.atoms(sp.Pow) if p.exp.free_symbols}
    terms = sp.Poly(expr.xreplace(powers), *powers.values()).terms()
    return sum(sp.factor(c) * sp.prod(map(sp.Pow, powers, ks)) for ks, c in terms)


def compare(name: str, by_hand: Callable[..., Any], expr: sp.Expr, point: dict[Any, Any]) -> float:
    compiling = timeit(partial(compile, expr, *point), number=1)
    runs = [partial(f, *point.values()) for f in (by_hand, compile(expr, *point))]
    first = timeit(runs[1], number=1)
    np.testing.assert_allclose(runs[1](), runs[0](), rtol=1e-10)
    hand, generated = np.min([[timeit(f, number=1) for f in runs] for _ in range(REPEATS)], axis=0)
    print(
        f"{name:18} NumPy {hand * 1e3:5.1f} ms  generated {generated * 1e3:5.1f} ms  "
        f"ratio {generated / hand:4.2f}  compile {compiling * 1e3:4.1f} ms  first {first:4.2f} s"
    )
    return generated / hand


def main() -> int:
    uniform = partial(np.random.default_rng(0).uniform, size=POINTS)
    sizes = {m: np.round(uniform(20, 60)), b: np.round(uniform(4, 12))}
    ar1 = {phi: uniform(0.5, 0.9), **sizes}
    constants = {sigma2: uniform(10, 20), gamma(1): uniform(1, 50)}
    cheap = rational(*constants, *sizes)
    ratios = [
        compare("rational", rational, cheap, constants | sizes),
        compare("rational, scalars", rational, cheap, {sigma2: 19.0, gamma(1): 180.0} | sizes),
    ]
    for name, formula in [("NBM", nbm), ("OBM", obm)]:
        ratios.append(compare(name, formula, formula(*ar1), ar1))
        ratios.append(compare(f"{name}, factored", formula, factored(formula(*ar1)), ar1))
    term = (3 + sp.I) * (sp.Rational(3, 4) + sp.I / 2) ** m
    pair = 19 - (term + term.subs(sp.I, -sp.I)) * (b + 1) / (m * b)
    ratios.append(compare("complex roots", complex_roots, pair, sizes))
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
