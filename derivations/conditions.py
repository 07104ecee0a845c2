"""What comes with a result: the conditions under which it holds, and the notes on it.

Each is a string, for people and for JSON, and also a value with fields, for programs. Tell them
apart by their class and their fields, and never by their words.
"""

import inspect
from collections.abc import Mapping
from typing import ClassVar, Self, dataclass_transform

import sympy as sp

from derivations.symbols import t
from derivations.text.printing import plain


@dataclass_transform(frozen_default=True)
class Sentence(str):
    """The string that `_text` writes from the fields, which a subclass declares by annotation.

    It is not a dataclass, since `dataclasses.asdict` of a result would then lose the text.
    """

    _fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        cls._fields += tuple(inspect.get_annotations(cls))

    def __new__(cls, *values: object, **named: object) -> Self:
        given = dict(zip(cls._fields[: len(values)], values, strict=True), **named)
        draft = super().__new__(cls)
        vars(draft).update(given)
        sentence = super().__new__(cls, draft._text())
        vars(sentence).update({name: getattr(draft, name) for name in cls._fields})
        return sentence

    def __getnewargs__(self) -> tuple:
        return tuple(vars(self).values())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def _text(self) -> str:
        raise NotImplementedError


class Condition(Sentence):
    """Something that a formula assumes.

    >>> from derivations.symbols import r
    >>> (whole := Multiple(1 / r)), whole.symbols, whole.holds({r: sp.Rational(2, 3)})
    ('1/r is whole', {r}, False)
    """

    @property
    def symbols(self) -> set[sp.Symbol]:
        """The sizes and parameters that it restricts."""
        return set()


class Decay(Condition):
    """The process forgets exponentially fast, in its fourth `cumulants` too if they matter."""

    cumulants: bool = False

    def _text(self) -> str:
        if self.cumulants:
            return "the autocovariances and fourth cumulants fall exponentially"
        return "the autocovariance R_h falls as δ^h for some δ < 1"


class Smooth(Condition):
    """A weight or kernel, which has parameters, is smooth at their values."""

    function: sp.Expr

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.function.free_symbols - {t}

    def _text(self) -> str:
        return f"{plain(self.function)} is smooth on [0, 1]"


class Restriction(Condition):
    """A condition on a quantity, which can be decided once its symbols have values."""

    quantity: sp.Expr

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.quantity.free_symbols

    def holds(self, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """Whether it is met. Each of its symbols needs an exact value."""
        if (value := sp.S(self.quantity.xreplace(values))).free_symbols:
            raise ValueError(f"whether {self} depends on a symbol that has no value")
        return bool(value.is_finite and self._allows(value))

    def _allows(self, value: sp.Expr) -> bool:
        raise NotImplementedError


class Multiple(Restriction):
    of: sp.Expr | int = 1

    def _allows(self, value: sp.Expr) -> bool:
        return (value / self.of).is_Integer

    def _text(self) -> str:
        what = "whole" if self.of == 1 else f"a multiple of {plain(sp.S(self.of))}"
        return f"{plain(self.quantity)} is {what}"


class AtLeast(Restriction):
    bound: int

    def _allows(self, value: sp.Expr) -> bool:
        return value >= self.bound

    def _text(self) -> str:
        return f"{plain(self.quantity)} ≥ {self.bound}"


class Positive(Restriction):
    def _allows(self, value: sp.Expr) -> bool:
        return value > 0

    def _text(self) -> str:
        return f"{plain(self.quantity)} > 0"


class Differs(Restriction):
    """The formula reads 0/0 at one value, where the estimator itself has nothing wrong."""

    excluded: sp.Rational

    def _allows(self, value: sp.Expr) -> bool:
        return value != self.excluded

    def _text(self) -> str:
        return f"{plain(self.quantity)} ≠ {self.excluded}"


class Note(Sentence):
    """Something to know before quoting a result."""


class LocalMinimum(Note):
    """A better minimum may exist. The search was numerical, or over ratios to a `denominator`."""

    denominator: int | None = None

    def _text(self) -> str:
        cause = "The values come from a numerical search"
        if self.denominator:
            cause = f"Ratios with denominators up to {self.denominator} were tried"
        return f"{cause}, so this minimum may be only local."


class LargeCumulant(Note):
    """The term κ·Σ Q_ii², which the variance leaves out, is `share` times that variance at m."""

    process: str
    n: int
    m: float
    share: float
    label: str = ""
    """The estimator, where there are several."""
    linear: bool = False
    """Whether the exact variance is known."""

    def _text(self) -> str:
        subject = f"{self.label}: the" if self.label else "The"
        over, flag = ("usable", "--usable") if self.linear else ("simulated", "--simulate")
        return (
            f"{subject} variance leaves out the fourth cumulants of {self.process}. At "
            f"n = {self.n} and m = {self.m:.6g}, their term in κ/n is about {_rough(self.share)} "
            "times the variance that was used. That figure is a limit for large m and can be far "
            f'too high. For the MSE and the best m in full, use optimum(over="{over}"), or '
            f"tavc derive {flag}."
        )


class PoorLeadingTerms(Note):
    """At the size m that can be run, the exact bias gives another MSE than the leading terms."""

    m: int
    exact_bias: float
    leading_bias: float
    mse: float

    def _text(self) -> str:
        return (
            f"The leading terms are a poor guide here: at m = {self.m} they give a bias of "
            f"{_rough(self.leading_bias)}, and the exact bias is {_rough(self.exact_bias)}, which "
            f'makes the MSE about {_rough(self.mse)}; see over="usable".'
        )


def _rough(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}".replace("-", "−")


class NeedsProcess(ValueError):
    """A result depends on the process, for this `reason`. The message adds the `advice`."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason}; {advice}" if advice else reason)
        self.reason, self.advice = reason, advice
