"""The weight function of an area estimator, and orthonormal sets of them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy as sp

from derivations.algebra.integrals import ordered_integral
from derivations.algebra.piecewise import Calculus, X, Y
from derivations.algebra.rational import real, rounded, tidy, vanishes
from derivations.definitions.immutable import Immutable
from derivations.definitions.profile import Profile
from derivations.definitions.unspecified import AnyAreaWeight, unspecified
from derivations.symbols import t
from derivations.text.printing import latex, plain
from numeric.display import printable

_INTEGRALS = Calculus(order=0)


def bridge_covariance(f: Profile, g: Profile) -> sp.Expr:
    """∬ f(s)·g(t)·(min(s, t) − st) ds dt, the covariance of two weighted Brownian bridge areas."""
    if isinstance(f, AnyAreaWeight) and f == g:
        return sp.S.One
    if any_weight := unspecified([f, g]):
        raise any_weight[0].refusal("an orthonormal set")
    if not (f.summable and g.summable):
        pairs = ((f.expr, g.expr), (g.expr, f.expr))
        return tidy(sum(ordered_integral(one * t, other * (1 - t)) for one, other in pairs))
    bridge = _INTEGRALS.ordered(X, Y) * (X - X * Y) + _INTEGRALS.ordered(Y, X) * (Y - X * Y)
    product = f.on(_INTEGRALS, X) * g.on(_INTEGRALS, Y) * bridge
    return real(product.summed(X).summed(Y).total())


@printable
class Weight(Immutable):
    """A weight f on [0, 1], scaled so that ∬ f(s)·f(t)·(min(s, t) − st) ds dt = 1.

    With F(s) = ∫₀ˢ f and F̄(u) = ∫₀ᵘ F, the attributes `F` and `Fbar` are their values at 1.

    Parameters:
        f: A formula in t, as text or in SymPy.

    Examples:
        >>> import tavc
        >>> f = tavc.Weight("t")
        >>> f.expr, f.F, f.Fbar
        (3*sqrt(5)*t, 3*sqrt(5)/2, sqrt(5)/2)
        >>> tavc.Weight("3t^2 - 3t + 0.5").first_order_unbiased
        True
    """

    def __init__(self, f: Any) -> None:
        self._given: Profile = as_given(f)
        self._factor, self._shape = self._given.primitive()
        self._norm = bridge_covariance(self._shape, self._shape)

    def _scaled(self, value: sp.Expr) -> sp.Expr:
        """A linear functional of the normalised weight, from its value on the shape."""
        sign = sp.sign(self._factor) if self._factor.is_number else 1
        return sp.S.Zero if vanishes(value) else sign * sp.sqrt(1 / self._norm) * value

    @cached_property
    def expr(self) -> sp.Expr:
        """The normalised weight."""
        if (digits := self._shape.digits) is None:
            return self._scaled(self._shape.expr)
        return self._scaled(sp.S.One).evalf(digits) * self._shape.expr

    @cached_property
    def F(self) -> sp.Expr:
        """F(1) = ∫₀¹ f."""
        return rounded(self._scaled(self._shape.integral(1)), self._shape.digits)

    @cached_property
    def Fbar(self) -> sp.Expr:
        """F̄(1) = ∫₀¹ F."""
        return rounded(self._scaled(self._shape.integral(1 - X)), self._shape.digits)

    @property
    def norm(self) -> sp.Expr:
        """The double integral for the weight as it was given; 1 if that was normalised."""
        return rounded(tidy(self._factor**2 * self._norm), self._shape.digits)

    @property
    def smooth(self) -> bool:
        """Whether f″ is continuous on [0, 1], as the papers assume."""
        return self._shape.smooth

    @property
    def first_order_unbiased(self) -> bool:
        """Whether F = F̄ = 0."""
        return bool(self.F.is_zero and self.Fbar.is_zero)

    @property
    def conditions(self) -> dict[str, bool]:
        """:meta private:"""
        smoothness = {"twice continuously differentiable": self.smooth}
        return {
            "normalised as given": self.norm.is_number and bool(abs(self.norm - 1) < 1e-14),
            **(smoothness if self._shape.summable else {}),
            "first-order unbiased": self.first_order_unbiased,
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Weight) and self.expr == other.expr

    def __hash__(self) -> int:
        return hash(self.expr)

    def __repr__(self) -> str:
        return f"Weight({self._given.spec!r})"

    def __str__(self) -> str:
        return f"f({t}) = {plain(self.expr)}, F = {plain(self.F)}, F̄ = {plain(self.Fbar)}"

    def _repr_latex_(self) -> str:
        def stated(name: str, value: sp.Expr) -> str:
            # Normalising a weight with rounded coefficients gives fractions too long to read.
            if any(max(abs(x.p), x.q) > 10**9 for x in value.atoms(sp.Rational)):
                return rf"{name} \approx {latex(value.evalf(30).expand().evalf(6))}"
            return f"{name} = {latex(value)}"

        parts = map(stated, ("f(t)", "F", r"\bar F"), (self.expr, self.F, self.Fbar))
        return r"$\displaystyle " + r",\quad ".join(parts) + "$"


def as_given(weight: Any) -> Profile:
    """A weight before it is normalised."""
    if isinstance(weight, Weight):
        return weight._given
    return AnyAreaWeight.of(weight) or Profile.read(weight, "weight")


def orthonormalise(weights: Iterable[Any]) -> list[Weight]:
    """Weights with the same span whose areas are uncorrelated, by Gram–Schmidt.

    Without overlap, the mean of k such area estimators has 1/k of the variance of one.

    Parameters:
        weights: Formulas in t.

    Returns:
        A list with a `Weight` for each.

    Examples:
        >>> import tavc
        >>> [f.expr for f in tavc.orthonormalise(["1", "t"])]
        [2*sqrt(3), 6*sqrt(5)*(2*t - 1)]
    """
    if isinstance(weights, str) or not isinstance(weights, Iterable):
        raise TypeError(f"weights must be a list of weights, got {weights!r}")
    found: list[Weight] = []
    for weight in map(Weight, weights):
        shape = weight._shape
        rest, norm = shape.expr, weight._norm
        for earlier in found:
            shared = bridge_covariance(shape, earlier._shape)
            rest -= tidy(shared / earlier._norm) * earlier._shape.expr
            norm -= shared**2 / earlier._norm
        known = min(filter(None, (w._shape.digits for w in (weight, *found))), default=None)
        if vanishes(rounded(tidy(norm / weight._norm), known)):
            raise ValueError(
                f"the weights are redundant: {weight!r} is a combination of those before it"
            )
        found.append(Weight(rest))
    return found
