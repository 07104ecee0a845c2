"""A theorem on an estimator's bias, variance and best batch size, with the steps of its proof."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import rounded
from derivations.analysis.optimum import Optimum, leading_bias, optimum
from derivations.definitions.definition import Definition
from derivations.definitions.terms import Term, Terms, digits, unspecified_in
from derivations.moments import limit
from derivations.moments.bias import LagSums, lag_sums
from derivations.moments.derived import Bias, Covariance
from derivations.steps import layout
from derivations.steps.definition import Names, definition_lines
from derivations.steps.document import Steps
from derivations.steps.form import form_lines
from derivations.steps.lines import Equation, Line, Step, Text, joined, stated
from derivations.steps.mean import (
    LastingBias,
    System,
    bias_equation,
    bias_lines,
    needs_large_count,
    system_lines,
    window_lines,
)
from derivations.steps.variance import variance_lines
from derivations.symbols import m, n

_LONG_BIAS = 160
"""A bias of more characters than this is cut after its leading term."""


class _Results:
    """What the theorem states. A part that the estimator lacks is None."""

    def __init__(self, terms: Terms, order: int | None) -> None:
        self.terms, self.order = terms, order
        self.constant = rounded(limit.covariance_constant(terms, terms), digits(terms))
        self.covariance = Covariance(terms, terms)
        self.variance: sp.Expr | None = None
        with suppress(NoClosedForm):
            self.variance = self.covariance.expr
        self.leading: tuple[sp.Expr, int] | None = None
        self.obstacle = (
            "No power of 1/m is left in the bias as b grows, so the best batch size depends on "
            "the process."
        )
        try:
            self.leading = leading_bias(terms)
        except ValueError as refusal:
            self.obstacle = f"The leading terms give no best batch size: {refusal}."

    @cached_property
    def bias(self) -> Bias:
        whole, leading = Bias(self.terms, self.order), self.leading[1] if self.leading else 1
        if unspecified_in(self.terms):  # Its first term vanishes for the best weights.
            leading = max(leading, 2)
        if any(needs_large_count(term.definition) for term in self.terms):
            return LastingBias(self.terms, leading if self.order is None else self.order)
        if self.order is not None:
            return whole
        if whole.rough:
            return Bias(self.terms, 1)
        ends = all(term.definition.profile.polynomial for term in self.terms)
        if ends and (not self.leading or len(layout.as_text(whole.expr)) <= _LONG_BIAS):
            return whole
        return Bias(self.terms, leading)

    @cached_property
    def best(self) -> Optimum | None:
        return optimum(self.terms, None, n, "leading") if self.leading else None


def _setting() -> Iterator[Line]:
    yield Text(
        "Let $Y_1, …, Y_n$ be stationary, with the autocovariances $R_h = Cov(Y_1, Y_{1+h})$. "
        "The batch size is $m$, and $n = bm$. The aim is to estimate $σ²$, where"
    )
    yield Equation(Text("σ² = Σ_{h=−∞}^{∞} R_h,\N{EM SPACE} γ_ℓ = 2 Σ_{h=1}^{∞} h^ℓ R_h"))


def _theorem(results: _Results) -> Iterator[Line]:
    bias = results.bias
    if known := digits(results.terms):
        yield Text("The decimals are right to about # digits.", known)
    growth = Text("$m$ and $b$ grow" if isinstance(bias, LastingBias) else "$m → ∞$")
    yield Text("Suppose that #. As #,", joined(map(stated, bias.conditions), last=", and "), growth)
    yield bias_equation(bias)
    yield Text(
        "Suppose also that the data obey a functional central limit theorem, that $V²$ is "
        "uniformly integrable, and that $σ² > 0$."
    )
    conditions = [stated(x) for x in results.covariance.conditions if x not in bias.conditions]
    yield (
        Text("For sizes such that #,", joined(conditions, last=" and "))
        if conditions
        else Text("Then")
    )
    if results.variance is not None:
        yield Equation(Text("lim_{m→∞} Var[V]"), results.variance, "variance")
    yield Equation(Text("lim_{b→∞} lim_{m→∞} b Var[V]/σ⁴"), results.constant, "constant")
    if results.best and results.leading:
        yield Text(
            "Unless the leading bias vanishes, the leading terms of the mean squared error of $V$ "
            "are least at"
        )
        yield Equation(Text("m*"), results.best.m, "size")
        yield Text("and their least value is")
        yield Equation(Text("MSE*"), results.best.mse, "mse")


def _optimum_lines(results: _Results) -> Iterator[Line]:
    if not (results.best and results.leading):
        yield Text("#", results.obstacle)
        return
    c, k = results.leading
    yield Text("As $b$ grows, the bias starts with $B/#$, where", m**k)
    yield Equation(Text("B"), c, "leading bias")
    yield Text(
        "The variance starts with $Cσ⁴m/n$. The sum $B²/# + Cσ⁴m/n$ is convex in $m$, and its "
        "derivative vanishes where $Cσ⁴# = @ B²n$. If $B ≠ 0$, that is at",
        m ** (2 * k),
        m ** (2 * k + 1),
        2 * k,
    )
    yield Equation(Text("m*"), results.best.m, "size")
    share = 1 + sp.Rational(1, 2 * k)
    yield Text("There the sum is $#$ times its second term:", share)
    yield Equation(Text("MSE*"), results.best.mse, "mse")


def _sums(names: Names, bias: Bias) -> dict[Definition, LagSums]:
    """The engine's, and those of any part that a design gave the coefficient 0."""
    found = {sums.form.definition: sums for sums in bias.steps}
    unused = tuple(Term(sp.S.One, x) for x in names.definitions if x not in found)
    order = bias.order if all(x.definition.profile.polynomial for x in unused) else bias.order or 1
    return found | {sums.form.definition: sums for sums in lag_sums(unused, order)}


def steps(name: str, terms: Terms, system: System | None, order: int | None) -> Steps:
    names, results = Names(terms, *(system.parts if system else ())), _Results(terms, order)
    sums = _sums(names, results.bias)
    sections = {
        "Definition": (*_setting(), *definition_lines(names)),
        "Quadratic form": form_lines(names, sums),
        "Lag window": window_lines(names, sums),
        "Bias": bias_lines(names, sums, results.bias),
        "Variance": variance_lines(names, results.variance, results.constant),
        "Coefficients": system_lines(names, system) if system else None,
        "Best batch size": _optimum_lines(results),
    }
    found = tuple(Step(title, tuple(lines)) for title, lines in sections.items() if lines)
    is_folded = any(getattr(term.definition, "folded", False) for term in terms)
    return Steps(name, Step("Theorem", tuple(_theorem(results))), found, is_folded)
