"""(10): the skewness of a sample quantile."""

import math

import numpy as np
import sympy as sp

from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.verdicts.outcome import Outcome

p, f = sp.symbols("p f", positive=True)
slope = sp.Symbol("f_prime", real=True)
SYMBOLS = (p, f, slope)


def _exponential_skewness(order: float, _density: float, _slope: float) -> float:
    """√m times the skewness at m = 10⁵. The order statistic is a sum of independent gaps."""
    size = 10**5
    gaps = 1 / (size - np.arange(round(size * order)))
    return math.sqrt(size) * 2 * np.sum(gaps**3) / np.sum(gaps**2) ** 1.5


def _skewness() -> Measured:
    """The order statistic is Q(U), with U beta and Q = F⁻¹. Two terms of Q are enough."""
    (m, curve), u = sp.symbols("m curve"), sp.Dummy()
    value = sp.Poly((u - p) + curve * (u - p) ** 2 / 2, u)  # curve = Q″/Q′ = −f′/f²
    field, size, order, _ = sp.field([m, p, curve], sp.QQ)
    raw = [field(1)]
    for j in range(6):
        raw.append(raw[-1] * (size * order + j) / (size + 1 + j))
    first, second, third = (
        sum(field(c) * raw[j] for (j,), c in (value**k).terms()) for k in (1, 2, 3)
    )

    def limit(ratio: sp.Expr) -> sp.Expr:
        top, bottom = (sp.Poly(part, m) for part in sp.fraction(ratio))
        return sp.factor(top.LC() / bottom.LC()) if top.degree() == bottom.degree() else sp.nan

    variance = limit((size * (second - first**2)).as_expr())
    skew = limit((size**2 * (third - 3 * first * second + 2 * first**3)).as_expr())
    ratio = sp.factor(skew / variance).subs(curve, -slope / f**2)
    at = [{p: "3/10", f: "7/10", slope: "-7/10"}]
    route = "the exponential law's cumulants at m = 10⁵"
    return Measured(ratio / sp.sqrt(variance), route, _exponential_skewness, at, tolerance=1e-4)


def add_claims(paper: Paper) -> None:
    root = sp.sqrt(p * (1 - p))
    paper.formula(
        "(10) i.i.d.",
        "the term in braces is √m times the skewness for independent data",
        2 * (1 - 2 * p) / root - 3 * slope * root / f**2,
        _skewness,
    )
    paper.claim(
        "(10)",
        "skewness of a batch quantile of dependent data",
        lambda: Outcome(
            "unresolved", note="𝔑(p) and 𝔇(p) are not given, so nothing can be tested."
        ),
        known="unresolved",
        note="The paper offers this as a postulate.",
    )
