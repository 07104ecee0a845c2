"""How a formula speaks of an unspecified weight or kernel: F, F̄, f(0), k′(0) and integrals."""

from collections.abc import Iterable
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.algebra.smooth import S
from derivations.definitions.unspecified import AnyAreaWeight, AnyKernel, Unspecified, normal_form
from derivations.symbols import t
from derivations.text.functionals import Integral, WeightIntegral, derivative_at
from derivations.text.printing import plain
from derivations.text.tokens import FormulaError
from derivations.text.tree import Big, Group, Name, Negative, Node, Number, unwrapped
from paper_checks.judge.moments import MomentReader

_PRIME, _BAR = r"\prime", r"\bar"
_WHOLE_LINE = {Name("oo"): sp.oo, Negative(Name("oo")): -sp.oo}


class FunctionReader(MomentReader):
    """For a function f, F(x) is its integral from 0 and F̄(x) that of F. Alone, they are at 1."""

    def __init__(self, symbols: Iterable[sp.Symbol], profiles: Iterable[Unspecified] = ()) -> None:
        super().__init__(symbols)
        self.profiles = {x.function.name: x for x in profiles}
        self.variables: list[sp.Symbol] = []  # of the integrals around what is being read

    def of_function(self, node: Name) -> list[sp.Expr] | None:
        """The factors of a name that stands for a function or a primitive of it."""
        if node.name[1:] == "bar":
            node = replace(node, name=node.name[0], marks=(*node.marks, _BAR))
        profile = self.profiles.get(node.name.lower())
        if profile is None or node.sub or node.meaning or self.depth:
            return None
        if node.name.islower():
            return [self.derivative(profile, node)] if set(node.marks) <= {_PRIME} else None
        if node.marks not in ((), (_BAR,)):
            return None
        inside = sp.S.One if node.args is None else self.value(self.only_argument(node))
        is_place = inside.free_symbols <= set(self.variables) and not inside.has(AppliedUndef)
        x = inside if is_place else sp.S.One
        s = t if x == 1 else S if not x.has(S) else sp.Dummy("s", real=True)
        kind = WeightIntegral if isinstance(profile, AnyAreaWeight) else Integral
        value = kind((x - s if node.marks else 1) * profile.function(s), (s, 0, x))
        return [self.raised(value, node.sup), *([] if is_place else [inside])]

    def derivative(self, profile: Unspecified, node: Name) -> sp.Expr:
        order, power = len(node.marks), node.sup
        if isinstance(power, Group) and isinstance(count := unwrapped(power), Number):
            order, power = order + min(int(count.value), 99), None
        if node.args is None and not self.variables:
            raise FormulaError(f"{node} needs a place, as in {node}(0)", node.position)
        x = self.variables[-1] if node.args is None else self.value(self.only_argument(node))
        return self.raised(derivative_at(profile.function, order, x), power)

    def other(self, node: Node) -> sp.Expr:
        if isinstance(node, Big) and node.operator == r"\int" and self.profiles:
            return self.integral(node)
        return super().other(node)

    def integral(self, node: Big) -> sp.Expr:
        """With no limits it is over [0, 1], and with no dx it is in t."""
        letter = node.variable or Name("t")
        if not (isinstance(letter, Name) and letter.is_simple) or len(node.below) != bool(
            node.above
        ):
            raise FormulaError(f"cannot read the limits or the variable of {node}", node.position)
        bounds = (*node.below, node.above) if node.above else ()
        low, high = [_WHOLE_LINE.get(unwrapped(y)) or self.value(y) for y in bounds] or (0, 1)
        x, outer = sp.Symbol(letter.name, real=True), self.symbols
        self.symbols = outer | {x.name: x}
        self.variables.append(x)
        try:
            constant, body = self.value(node.body).as_independent(x, as_Add=False)
        finally:
            self.symbols = outer
            self.variables.pop()
        kernels = [k.function for k in self.profiles.values() if isinstance(k, AnyKernel)]
        if body.has(*kernels) and not bounds:
            raise FormulaError("an integral of a kernel needs its limits, such as 0 and 1")
        if body.has(*kernels) and (low in (-1, -sp.oo) or high == sp.oo):
            body, low, high = _folded(body, x, low, high, kernels), 0, 1
        value = Integral(body, (x, low, high))
        if not value.has(AppliedUndef):
            raise FormulaError(f"write the value of {node}, which has no unspecified function")
        if value.free_symbols and not self.variables:  # sizes must stand outside
            check_places(value)
            value = normal_form(value, [*self.profiles.values()])
        return constant * value


def _folded(body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, kernels: list) -> sp.Expr:
    """The integrand on [0, 1], since a kernel is even and is zero beyond 1."""
    body = body.xreplace({k(abs(x)): k(x) for k in kernels})
    calls = {k(x): sp.Dummy() for k in kernels}
    rest = body.xreplace(calls)
    is_local = not (body.has(sp.Derivative) or rest.has(*kernels))
    ends_at_1 = rest.xreplace(dict.fromkeys(calls.values(), 0)) == 0
    if not (is_local and ends_at_1 and low in (0, -1, -sp.oo) and high in (1, sp.oo)):
        raise FormulaError("write this integral of a kernel over [0, 1]")
    both = rest + (rest.subs(x, -x) if low else 0)
    return both.xreplace({mark: call for call, mark in calls.items()}).subs(abs(x), x)


def check_places(expr: sp.Expr, point: dict | None = None) -> None:
    """Refuses a formula that takes a function anywhere but in [0, 1]."""
    point = point or {}
    if isinstance(expr, sp.Integral | sp.Subs):
        *inner, (x, *ends) = (
            expr.limits if isinstance(expr, sp.Integral) else zip(*expr.args[1:], strict=True)
        )
        body = Integral(expr.args[0], *inner) if inner else expr.args[0]
        for end in ends or [sp.oo]:
            check_places(body, point | {x: end.xreplace(point)})
    elif isinstance(expr, AppliedUndef):
        places = [x.xreplace(point) for x in expr.args]
        values = [
            x.xreplace({y: sp.S.Half for y in x.free_symbols if y.name == "r"}) for x in places
        ]
        if not (len(values) == 1 and values[0].is_comparable and 0 <= values[0] <= 1):
            raise FormulaError(
                f"{expr.func} is a function on [0, 1], and is taken at {plain(places[0])}"
            )
    else:
        for part in expr.args:
            check_places(part, point)
