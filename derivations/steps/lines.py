"""Sentences and equations that are written once, and printed as plain text or as LaTeX."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.symbol import Str

from derivations.conditions import AtLeast, Condition, Decay, Differs, Multiple, Positive, Smooth
from derivations.definitions.unspecified import Admissible
from derivations.steps import layout
from derivations.steps.layout import Chunk
from derivations.text.printing import python
from numeric.typesetting import escaped

LONGEST = 900
"""A step that would take more characters than this gives its value to programs only."""
_MOST_DIGITS = 20

_COMMANDS = {
    **{"σ": "sigma", "γ": "gamma", "δ": "delta", "ρ": "rho", "ω": "omega", "α": "alpha"},
    **{"π": "pi", "ℓ": "ell", "Φ": "Phi", "Σ": "sum", "∫": "int", "∬": "iint", "∞": "infty"},
    **{"→": "to", "≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "…": "dots", "·": "cdot"},
    **{"⌊": "lfloor", "⌋": "rfloor", "Ȳ": "bar Y", "\N{EM SPACE}": "qquad"},
}
_TEX = {
    **{sign: rf"\{name} " for sign, name in _COMMANDS.items()},
    **{"−": "-", "²": "^2", "⁴": "^4", "⟦": r"\left[", "⟧": r"\right]", "⟮": r"\left("},
    **{"⟯": r"\right)", "R̂": r"\hat R", "E[": r"\mathrm{E}[", " d": r"\,d", "*": "^*"},
    **{name: rf"\operatorname{{{name}}}" for name in ("Var", "Cov")},
    "MSE": r"\mathrm{MSE}",
    **{name: rf"\{name}" for name in ("lim", "cos", "min")},
}
_PLAIN = str.maketrans("⟦⟧⟮⟯\N{EM SPACE}", "[]() ", "$")


def _typeset(mathematics: str) -> str:
    for sign, command in _TEX.items():
        mathematics = mathematics.replace(sign, command)
    return mathematics


class Text:
    """A template of ours, with mathematics between dollar signs.

    Each # takes a value. So does each @, as a factor: bracketed if need be, and left out if it is
    1. A value is an expression, another `Text`, or a string, which stays text.

    >>> from derivations.symbols import b
    >>> (line := Text("so $V = @ Σ_i Y_i²$", 1 / b)).plain()
    'so V = (1/b) Σ_i Y_i²'
    >>> print(line.latex())
    so $V = \\frac{1}{b} \\sum _i Y_i^2$
    """

    def __init__(self, template: str, *values: object) -> None:
        self.words = template.replace("@", "#").split("#")
        marks = (sign == "@" for sign in template if sign in "#@")
        self.values = list(zip(values, marks, strict=True))

    def plain(self) -> str:
        parts = [self.words[0].translate(_PLAIN)]
        for (value, is_factor), word in zip(self.values, self.words[1:], strict=True):
            if isinstance(value, Text | str):
                shown = value if isinstance(value, str) else value.plain()
            elif is_factor and value == 1:
                shown, word = "", word.removeprefix(" ")
            else:
                shown = layout.as_text(sp.S(value))
                shown = f"({shown})" if is_factor and set(shown) & set("/ −") else shown
            parts += [shown, word.translate(_PLAIN)]
        return "".join(parts)

    def latex(self, mathematics: bool = False) -> str:
        parts = []
        for word, slot in zip(self.words, [*self.values, None], strict=True):
            for k, stretch in enumerate(word.split("$")):
                mathematics ^= k > 0
                parts += ["$" * (k > 0), _typeset(stretch) if mathematics else stretch]
            if slot:
                parts.append(_value_latex(*slot, mathematics))
        return "".join(parts)

    @property
    def width(self) -> float:
        own = sum(len(word.translate(str.maketrans("", "", "{}_^ "))) for word in self.words)
        return 1.3 * own + sum(
            x.width if isinstance(x, Text) else layout.width(sp.S(x)) for x, _ in self.values
        )


def _value_latex(value: object, is_factor: bool, mathematics: bool) -> str:
    if isinstance(value, Text):
        return value.latex(mathematics)
    if isinstance(value, str):
        return escaped(value)
    expr = sp.S(value)
    if is_factor and (expr.is_Add or expr.could_extract_minus_sign()):
        return rf"\left({layout.as_latex(expr)}\right)"
    if is_factor:
        return "" if expr == 1 else layout.as_latex(expr)
    top, bottom = sp.fraction(expr)
    if bottom != 1 and layout.width(expr) < 5 and not (top.is_Add or bottom.is_Add):
        below = layout.as_latex(bottom)  # A short quotient stays on the line.
        return layout.as_latex(top) + (f"/({below})" if bottom.is_Mul else f"/{below}")
    return layout.as_latex(expr)


BREAK = Text("")
"""The start of a paragraph."""


def joined(parts: Iterable[Text], between: str = ", ", last: str | None = None) -> Text:
    *first, end = parts
    template = between.join("#" * len(first)) + (last or between) * bool(first) + "#"
    return Text(template, *first, end)


def weighted(parts: Iterable[tuple[sp.Expr, Text]]) -> sp.Expr:
    """The sum of coefficient × name, as an expression that prints in this order."""
    return sp.Add(
        *(
            c * layout.Named(rank, Str(name.plain()), Str(name.latex(True)))
            for rank, (c, name) in enumerate(parts)
        )
    )


def stated(condition: Condition) -> Text:
    match condition:
        case Decay(cumulants=False):
            return Text("$R_h = O(δ^h)$ for some $δ < 1$")
        case Multiple(of=1):
            return Text("$#$ is whole", condition.quantity)
        case Multiple():
            return Text("$#$ is a multiple of $#$", condition.quantity, condition.of)
        case AtLeast():
            return Text("$# ≥ #$", condition.quantity, condition.bound)
        case Positive():
            return Text("$# > 0$", condition.quantity)
        case Differs():
            return Text("$# ≠ #$", condition.quantity, condition.excluded)
        case Admissible():
            equations = condition.equations.replace(" and ", "$ and $")
            return Text(f"$#$ is smooth on $[0, 1]$, with ${equations}$", condition.function)
        case Smooth():
            return Text("$#$ is smooth on $[0, 1]$", condition.function)
    return Text("#", str(condition))


@dataclass(frozen=True)
class Equation:
    """A displayed line: `left`, then "= `value`" if there is one, then `after`."""

    left: Text
    value: sp.Expr | None = None
    name: str | None = None
    """By which a program finds the value. In the theorem it is the equation's label too."""
    after: Text | None = None
    rest: Text | None = None
    """A remainder, which is added to the value."""

    @cached_property
    def _shown(self) -> tuple[str, sp.Expr]:
        """Fractions that nobody could check by eye become decimals."""
        assert self.value is not None
        long = [x for x in self.value.atoms(sp.Rational) if max(abs(x.p), x.q) > 10**_MOST_DIGITS]
        rough = self.value.xreplace({x: x.evalf(12) for x in long})
        return "≈" if long else "=", rough

    @property
    def width(self) -> float:
        texts = sum(x.width + 3 for x in (self.left, self.after, self.rest) if x)
        return texts + (0 if self.value is None else layout.width(self.value))

    @cached_property
    def is_long(self) -> bool:
        return self.value is not None and len(layout.as_text(self._shown[1])) > LONGEST

    def plain(self) -> str:
        after = self.after.plain() if self.after else ""
        if self.value is None:
            return self.left.plain() + after
        relation, value = self._shown
        terms = [layout.as_text(value)] * (value != 0 or not self.rest)
        terms += [self.rest.plain()] if self.rest else []
        return f"{self.left.plain()} {relation} {' + '.join(terms)}{after}"

    def latex(self) -> str:
        left = self.left.latex(True)
        after = [Chunk(self.after.latex(True), self.after.width + 3)] if self.after else []
        if self.value is None:
            return " ".join([left, *(x.tex for x in after)])
        relation, value = _typeset(self._shown[0]), self._shown[1]
        room = layout.PAGE - self.left.width - 3
        if is_stacked := room < layout.PAGE * 0.7 and layout.width(value) > room - 4:
            room = layout.PAGE - 5
        parts = layout.chunks(value, room) * (value != 0 or not self.rest)
        if self.rest:
            parts.append(Chunk("+ " * bool(parts) + self.rest.latex(True), self.rest.width + 3))
        if after:  # Its comma stays with the formula.
            parts[-1] = parts[-1]._replace(tex=parts[-1].tex + ",")
            after = [after[0]._replace(tex=after[0].tex.removeprefix(","))]
        rows = layout.rows(parts + after, room)
        body = " \\\\\n&\\quad ".join(rows)
        if is_stacked:
            body = f"&{left} \\\\\n&{relation} {body}"
        elif len(rows) > 1:
            body = f"{left} &{relation} {body}"
        else:
            return f"{left} {relation} {body}"
        return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


Line = Text | Equation


def where(template: str, *values: object) -> Text:
    """What follows an equation, to say where it holds."""
    return Text(",\N{EM SPACE} " + template, *values)


@dataclass(frozen=True, repr=False)
class Step:
    """A title, and sentences and equations. `values` has the equations' right sides by name."""

    title: str
    lines: tuple[Line, ...]

    @property
    def values(self) -> dict[str, sp.Expr]:
        equations = (line for line in self.lines if isinstance(line, Equation))
        return {x.name: x.value for x in equations if x.name and x.value is not None}

    def shown(self, in_full: bool = False) -> list[Line]:
        def omitted(line: Equation) -> Text:
            return Text("(The formula for $#$ is too long to print.)", line.left)

        return [
            omitted(x) if isinstance(x, Equation) and x.is_long and not in_full else x
            for x in self.lines
        ]

    def json(self) -> dict[str, object]:
        return {
            "title": self.title,
            "lines": [
                {"text": x.plain(), "latex": x.latex()} for x in self.lines if x is not BREAK
            ],
            "values": {name: python(value) for name, value in self.values.items()},
        }

    def __repr__(self) -> str:
        return f"<Step: {self.title}>"
