"""An estimator under its name in a manuscript, and what arguments after that name make of it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from derivations.definitions.terms import free_symbols
from derivations.estimators.estimator import Estimator
from derivations.symbols import b, m, n
from derivations.text.formulas import evaluate
from derivations.text.reader import spelling
from derivations.text.rules import use_of
from derivations.text.tree import Name, Node, Nodes, Number, names

_SIZES = {x.name: x for x in (m, b, n)}


def is_size(argument: Node, parameters: Iterable[str] = ()) -> bool:
    """Whether an argument is a size or a parameter, where f₀ or a word would be a label."""
    known = (*"mbnr", *parameters)
    return all(x.meaning is not None or spelling(x) in known for x in names(argument))


@dataclass(frozen=True)
class Named:
    name: Name
    estimator: Estimator

    @property
    def parameters(self) -> dict[str, sp.Symbol]:
        found = sorted(free_symbols(self.estimator.terms), key=str)
        return {x.name: x for x in found if x.name not in _SIZES}

    def labels(self, arguments: Nodes | None) -> list[Node]:
        return [x for x in arguments or () if not is_size(x, self.parameters)]

    def sizes(self, arguments: Nodes | None) -> list[sp.Expr]:
        known = [sp.Symbol("r"), *_SIZES.values(), *self.parameters.values()]
        return [evaluate(x, known) for x in arguments or () if is_size(x, self.parameters)]

    def at(self, arguments: Nodes | None) -> Estimator:
        """The estimator that these arguments make of it, as in 𝒩(b/r, rm) or 𝒩_J(b, m, 1/2)."""
        if arguments == self.name.args:
            return self.estimator
        values = self._values(self.sizes(arguments), self.sizes(self.name.args))
        sizes = {x: values.pop(x) for x in (m, b, n) if x in values}
        changed = {x: value for x, value in values.items() if x != value}
        if not all(value.is_number for value in changed.values()):
            raise ValueError("a parameter can be given a number only")
        estimator = self.estimator.subs(changed) if changed else self.estimator
        if all(x == value for x, value in sizes.items()):
            return estimator
        ratio = sp.cancel(sizes[m] / m if m in sizes else b / sizes.get(b, b))
        same_run = {m: ratio * m, b: b / ratio, n: n}
        if len(sizes) < 2 or ratio.has(m, b, n) or any(sizes[x] != same_run[x] for x in sizes):
            raise ValueError("other sizes are read only on the same run, as in (b/r, rm)")
        return estimator.at(ratio)

    def _values(self, given: list[sp.Expr], formal: list[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        """Each argument by the size or parameter that it stands for."""
        if fixed := [x for x in formal if not x.is_Symbol]:
            raise ValueError(f"it is declared at {fixed[0]} only")
        roles = formal if len(formal) == len(given) else [self._role(x, given) for x in given]
        if len(set(roles)) < len(roles):
            raise ValueError("two of them stand for the same thing")
        if roles != [x for x in formal if x in roles] and set(roles) <= set(formal):
            raise ValueError("they are not in the order of the declaration")
        values, own = dict(zip(roles, given, strict=True)), (m, b, n, *self.parameters.values())
        if strange := [x for x in values if x not in own and (x != values[x] or x not in formal)]:
            raise ValueError(f"{self.estimator!r} has no {strange[0]}")
        return values

    def _role(self, value: sp.Expr, given: list[sp.Expr]) -> sp.Expr:
        """What an argument stands for, judged by its letters."""
        sizes = value.free_symbols & {m, b, n}
        if value.is_Symbol or len(sizes) == 1:
            return value if value.is_Symbol else sizes.pop()
        unnamed = [x for x in self.parameters.values() if x not in given]
        has_sizes = sum(x.has(m, b, n) for x in given) >= 2
        if value.is_number and has_sizes and len(unnamed) == 1:
            return unnamed[0]
        raise ValueError(f"it is not clear what {value} stands for")


class Mention(NamedTuple):
    named: Named
    arguments: Nodes | None
    power: Node | None


def mention(name: Name, known: Iterable[Named]) -> Mention | None:
    """The estimator that a name is. The closest fit wins, and then the latest."""
    found = []
    for one in known:
        use = use_of(replace(one.name, args=None), name)
        is_power = use and (use.power is None or isinstance(use.power, Number))
        if use and is_power and one.labels(use.bracket) == one.labels(one.name.args):
            found.append(Mention(one, use.bracket, use.power))
    return max(
        found[::-1], key=lambda x: (not x.power, x.arguments == x.named.name.args), default=None
    )
