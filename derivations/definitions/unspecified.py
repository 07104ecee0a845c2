"""A weight or a kernel that is any smooth function, and what is assumed of it."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, ClassVar, NoReturn, Self

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from derivations.algebra import piecewise as pw
from derivations.algebra.rational import Poly, tidy
from derivations.algebra.smooth import Jet, S, from_jets, in_jets
from derivations.conditions import Condition
from derivations.definitions.kernel import Kernel
from derivations.definitions.profile import Profile
from derivations.symbols import t
from derivations.text.formulas import formula
from derivations.text.functionals import Integral, WeightIntegral

LETTERS = tuple("acfghkpqw")
"""Those that name no size, no variable of an integral and, as capitals, no moment."""
_UNIT = (t, 0, 1)


class Admissible(Condition):
    """An unspecified function is smooth, and meets the equations of its family."""

    function: sp.Expr
    equations: str

    def _text(self) -> str:
        return f"{self.function.func} is smooth on [0, 1], with {self.equations}"


class Unspecified(Profile):
    """f(t), for a SymPy function f with no formula."""

    letter: ClassVar[str]
    """The function that `any` stands for."""
    trials: ClassVar[tuple[sp.Expr, ...]]
    """Polynomials with no symmetry, for a second route to measure."""
    stated: ClassVar[str]
    summable = polynomial = False
    expandable = smooth = True

    @classmethod
    def of(cls, value: Any) -> Self | None:
        """The function, if the value is the word any, a SymPy function f, or f(t)."""
        if value is any or (isinstance(value, str) and value.strip() == "any"):
            value = sp.Function(cls.letter)
        if isinstance(value, AppliedUndef) and [str(x) for x in value.args] == [t.name]:
            value = value.func
        if not isinstance(value, UndefinedFunction):
            return None
        if value.name not in LETTERS:
            raise ValueError(
                f"an unspecified function is named by one of {', '.join(LETTERS)}, got {value.name}"
            )
        return cls(value(t))

    @property
    def function(self) -> UndefinedFunction:
        return self.expr.func

    @property
    def unknowns(self) -> set[Any]:
        return {self.function}

    @property
    def spec(self) -> str:
        return "any" if self.function.name == self.letter else f"any({self.function.name})"

    @property
    def equations(self) -> list[sp.Expr]:
        """What is assumed to be zero."""
        raise NotImplementedError

    @property
    def condition(self) -> Admissible:
        return Admissible(self.expr, self.stated.format(f=self.function.name))

    def case(self, shape: sp.Expr) -> sp.Lambda:
        """A formula in t, scaled as this function is assumed to be."""
        raise NotImplementedError

    def trial(self, index: int) -> sp.Lambda:
        return self.case(self.trials[index % len(self.trials)])

    def written(self, expr: sp.Expr) -> sp.Expr:
        """An expression in the function's moments, in the papers' terms."""
        return expr

    @cached_property
    def _monomials(self) -> None:
        return None

    def primitive(self) -> tuple[sp.Expr, Profile]:
        return sp.S.One, self

    def integral(self, poly: Poly) -> sp.Expr:
        factor = pw.expression(pw.ONE * poly).subs(pw.x, t)
        return normal_form(Integral(factor * self.expr, _UNIT), [self])

    def on(self, calculus: pw.Calculus, variable: Poly) -> NoReturn:
        raise self.refusal("this result")

    def refusal(self, what: str) -> pw.NoClosedForm:
        name = self.function.name
        return pw.NoClosedForm(
            f"{what} is not derived for an unspecified {name}, which has bias(order=...) and "
            f'variance_constant(); give it a formula, as in .subs("{name}", "1 - t")'
        )


class AnyAreaWeight(Unspecified):
    letter, stated = "f", "∬ {f}(s){f}(t)(min(s, t) − st) ds dt = 1"
    trials = (2 + t - 5 * t**2 + t**4, 1 + 3 * t + t**2 - 2 * t**3 + t**5)

    @property
    def equations(self) -> list[sp.Expr]:
        inner = Integral(S * self.function(S), (S, 0, t))
        return [2 * Integral((1 - t) * self.expr * inner, _UNIT) - 1]

    def case(self, shape: sp.Expr) -> sp.Lambda:
        norm = specified(self.equations[0] + 1, {self.function: sp.Lambda(t, shape)})
        return sp.Lambda(t, shape / sp.sqrt(norm))

    def written(self, expr: sp.Expr) -> sp.Expr:
        first, second = (WeightIntegral(x * self.expr, _UNIT) for x in (t, 1 - t))
        whole, moment = (Integral(x * self.expr, _UNIT) for x in (1, t))
        return expr.xreplace({whole: first + second, moment: first})

    def integral(self, poly: Poly) -> sp.Expr:
        return WeightIntegral(self.expr, _UNIT) if poly == 1 else super().integral(poly)


class AnyCvMWeight(Unspecified):
    letter, stated = "g", "∫ {f}(t)t(1 − t) dt = 1"
    trials = (2 + t - t**2 + 3 * t**3, 3 - t + 2 * t**2 + t**5)

    @property
    def equations(self) -> list[sp.Expr]:
        return [Integral(self.expr * t * (1 - t), _UNIT) - 1]

    def case(self, shape: sp.Expr) -> sp.Lambda:
        mean = specified(self.equations[0] + 1, {self.function: sp.Lambda(t, shape)})
        return sp.Lambda(t, shape / mean)


class AnyKernel(Unspecified, Kernel):
    letter, stated = "k", "{f}(0) = 1 and {f}(1) = 0"
    trials = (1 - t / 3 - 2 * t**2 + 4 * t**3 / 3, 1 - 3 * t / 2 + t**2 + t**3 / 2 - t**5)

    @property
    def equations(self) -> list[sp.Expr]:
        return [self.function(0) - 1, self.function(1)]

    def case(self, shape: sp.Expr) -> sp.Lambda:
        return sp.Lambda(t, shape)


def unspecified(profiles: Iterable[Profile]) -> list[Unspecified]:
    return sorted({x for x in profiles if isinstance(x, Unspecified)}, key=lambda x: x.condition)


def reduced(jets: sp.Expr, profiles: list[Unspecified]) -> sp.Expr:
    """An expression in the functions' jets, with what is assumed of them used up."""
    functions = tuple(x.function for x in profiles)
    for equation in (x for profile in profiles for x in profile.equations):
        zero = in_jets(equation, functions).expand()
        (pivot,) = zero.atoms(sp.Integral) or [min(zero.atoms(Jet), key=lambda x: x.args[1])]
        jets = jets.xreplace({pivot: (pivot - zero / zero.coeff(pivot)).expand()})
    found = from_jets(jets, functions)
    for profile in profiles:
        found = profile.written(found)
    return found


def normal_form(expr: sp.Expr, profiles: list[Unspecified]) -> sp.Expr:
    """The expression in such terms that equal linear or quadratic functionals cancel.

    >>> g = AnyCvMWeight.of("any")
    >>> normal_form(Integral(g.expr * (t**2 + (1 - t) ** 2), (t, 0, 1)), [g])
    Integral(g(t), (t, 0, 1)) - 2
    """
    if not profiles:
        return expr
    return reduced(in_jets(expr, tuple(x.function for x in profiles)), profiles)


def difference(printed: sp.Expr, derived: sp.Expr, profiles: list[Unspecified]) -> sp.Expr:
    """printed − derived in normal form, but for iterated integrals that the two have in common."""
    if not profiles:
        return printed - derived
    ours = {x: sp.Dummy() for x in _iterated(derived)}
    theirs = {}
    for x, y in product(_iterated(printed), ours):
        if (ratio := tidy(normal_form(x, profiles) / normal_form(y, profiles))).is_Rational:
            theirs[x] = ratio * ours[y]
    if not theirs or theirs.keys() != _iterated(printed):
        return normal_form(printed - derived, profiles)
    gap = normal_form(printed.xreplace(theirs) - derived.xreplace(ours), profiles)
    return gap.xreplace({mark: x for x, mark in ours.items()})


def _iterated(expr: sp.Expr) -> set[sp.Integral]:
    constants = (x for x in expr.atoms(sp.Integral) if not x.free_symbols)
    return {x for x in constants if len(x.limits) > 1 or x.function.has(sp.Integral)}


def read_case(value: Any) -> sp.Lambda:
    """A formula in t or a SymPy Lambda, as the value of an unspecified function."""
    given = value(t) if isinstance(value, sp.Lambda) and value.nargs == {1} else value
    return sp.Lambda(t, formula(given, [t], name="function", free=True))


def with_cases(coefficient: sp.Expr, profiles: list[Unspecified], values: dict) -> sp.Expr:
    """A coefficient, once the formulas among the values are scaled as their functions are."""
    held = (x for x in profiles if x.function in values and coefficient.has(x.function))
    return specified(coefficient, {x.function: x.case(values[x.function](t)) for x in held})


def specified(expr: sp.Expr, values: dict) -> sp.Expr:
    """The expression with formulas for those of its functions that have one among the values."""
    cases = {f: x for f, x in values.items() if isinstance(f, UndefinedFunction)}
    return _specified(expr, tuple(cases.items())) if cases else expr


@lru_cache(maxsize=4096)
def _specified(expr: sp.Expr, cases: tuple[tuple[UndefinedFunction, sp.Lambda], ...]) -> sp.Expr:
    if not expr.has(*dict(cases)):
        return expr
    if isinstance(expr, AppliedUndef):
        return dict(cases)[expr.func](*expr.args)
    if isinstance(expr, sp.Derivative | sp.Subs):
        return expr.func(_specified(expr.args[0], cases), *expr.args[1:]).doit()
    if not isinstance(expr, sp.Integral):
        return expr.func(*(_specified(x, cases) for x in expr.args))
    body = _specified(expr.function, cases)
    for x, low, high in expr.limits:
        if body.is_polynomial(x):  # SymPy's `integrate` takes far longer
            primitive = sp.Poly(body, x).integrate().as_expr()
            body = sp.expand(primitive.subs(x, high) - primitive.subs(x, low))
        else:
            body = Integral(body, (x, low, high)).doit()
    return body
