"""The first step: an estimator as sums over the data, and the names that later steps use."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from sympy.printing.printer import Printer

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import rounded
from derivations.definitions.batch_means import BatchMeans
from derivations.definitions.cosines import Cosines
from derivations.definitions.defined import Defined
from derivations.definitions.definition import ABUTTING, Definition
from derivations.definitions.lag_window import LagWindowDefinition
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.terms import Term, Terms, free_symbols, unspecified_in
from derivations.definitions.unspecified import AnyAreaWeight, Unspecified
from derivations.definitions.weight import Weight
from derivations.definitions.whole_run import WholeRun
from derivations.steps.lines import Equation, Line, Text, joined, stated, weighted
from derivations.symbols import b, m, n, t
from derivations.text.functionals import WeightIntegral
from derivations.text.sums import Datum, Mean, Observation, Total

RESERVED = frozenset("hijlsxy")
"""The letters that the steps sum and integrate over."""
_i, _j, _l = sp.symbols("i j l", integer=True)
_FUNCTIONS: dict[type, str] = {AreaDefinition: "f", CvMDefinition: "g"}
_SERIES_LETTERS = "TUWXZABCDFGH"


class Base(NamedTuple):
    """A definition, on each batch or on the first `piece` of each."""

    definition: Definition
    piece: sp.Expr

    @classmethod
    def of(cls, term: Term) -> "Base":
        return cls(term.definition, term.size / term.outer_size)


class Names:
    """V is the estimator. If it is made of others, they are V_1(m), V_2(m), …"""

    def __init__(self, terms: Terms, *others: Terms) -> None:
        self.terms = terms
        self.bases = list(dict.fromkeys(Base.of(x) for own in (terms, *others) for x in own))
        self.is_single = not others and terms == (Term(sp.S.One, terms[0].definition),)
        self.definitions: dict[Definition, str] = {}
        """The subscript of each definition's kernel and window."""
        for base in self.bases:
            self.definitions.setdefault(base.definition, self.subscript(base))

    def subscript(self, base: Base) -> str:
        return "" if self.is_single else subscript(self.bases.index(base) + 1)

    def function(self, definition: Definition) -> str:
        """The name of its weight or kernel."""
        if isinstance(profile := definition.profile, Unspecified):
            return str(profile.function.name)
        letter = _FUNCTIONS.get(type(definition), "k")
        return letter + self.definitions[definition] * (len(self.definitions) > 1)

    def at(self, base: Base, size: sp.Expr = sp.S.One) -> Text:
        return Text("V") if self.is_single else Text(f"V{self.subscript(base)}(#)", size * m)

    def whole(self, definition: Definition) -> Text:
        """A definition at the batch size m."""
        base = next(x for x in self.bases if x.definition == definition)
        return self.at(base, 1 / base.piece)

    def term(self, term: Term) -> Text:
        return self.at(Base.of(term), term.outer_size)

    def combination(self, left: str, terms: Terms) -> Equation:
        return Equation(Text(left), weighted((x.coefficient, self.term(x)) for x in terms))


def subscript(*numbers: int) -> str:
    text = ",".join(map(str, numbers))
    return f"_{text}" if len(text) == 1 else f"_{{{text}}}"


class _BatchMean(Datum):
    """The mean of the j observations that follow the place s."""

    def _typed(self, printer: Printer) -> str:
        return f"M_{{{', '.join(map(printer._print, self.args))}}}"

    _typeset = _typed


def _weight_lines(definition: Definition, name: str) -> list[Equation]:
    """The normalised function; or if it is unspecified, the integrals that results are in."""
    value = definition.profile.expr
    if isinstance(definition.profile, AnyAreaWeight):
        whole, running = name.upper(), f"{name.upper()}(x) = ∫_0^x {name}(t) dt"
        mean = WeightIntegral((1 - t) * value, (t, 0, 1))
        parts = (running, f"{whole} = ∫_0^1 {name}(t) dt", f"# = ∫_0^1 (1 − t) {name}(t) dt")
        return [Equation(Text(",\N{EM SPACE} ".join(parts), mean), name=name)]
    if isinstance(definition.profile, Unspecified):
        return []
    if isinstance(definition, AreaDefinition):
        value = Weight(definition.given.expr).expr
    elif isinstance(definition, CvMDefinition):
        value *= rounded(definition.scale, definition.profile.digits)
    return [Equation(Text(f"{name}(t)"), value, name)]


@dataclass
class _Writer:
    """Writes the bases, and gathers the helpers that they use."""

    names: Names
    series: dict[tuple[sp.Expr, int], str] = field(default_factory=dict)
    helpers: list[Equation] = field(default_factory=list)
    has_means: bool = False

    @property
    def count(self) -> sp.Expr:
        """b belongs to the size m, so a base that is used at several sizes does without it."""
        return b if self.names.is_single else n / m

    def batches(self, base: Base, i: sp.Symbol = _i) -> tuple[sp.Expr, Text, sp.Expr]:
        """Their number, a sum over them, and the place after which the i-th starts."""
        definition = base.definition
        assert definition.stride is not None
        if definition.stride == ABUTTING and definition.width == 1:
            return self.count, Text("Σ_{#=1}^{#}", i, self.count), (i - 1) * m
        step = definition.stride.length
        last = (n - (definition.width + definition.spare) * m) / step
        last = sp.expand(last.subs(n, m * self.count) if definition.stride.share else last)
        return last + 1, Text("Σ_{#=0}^{#}", i, last), i * step

    def standardized(self, size: sp.Expr, folds: int) -> str:
        """The letter of σ times the standardized series, which is defined on its first use."""
        if (size, folds) not in self.series:
            inner = self.standardized(size, folds - 1) if folds else None
            self.series[size, folds] = letter = _SERIES_LETTERS[len(self.series)]
            self.has_means = True
            right = Text("@ (M_{s,#} − M_{s,j})", _j / sp.sqrt(size), size)
            if inner:
                right = Text(f"{inner}_{{s,⌊j/2⌋}} − {inner}_{{s,⌊# − j/2⌋}}", size)
            self.helpers.append(Equation(Text(f"{letter}_{{s,j}} = #", right)))
        return self.series[size, folds]

    def weight(self, definition: Definition) -> str:
        """The name of its weight or kernel, which is defined on its first use."""
        name = self.names.function(definition)
        if not any(x.name == name for x in self.helpers):
            self.helpers += _weight_lines(definition, name)
        return name

    def formula(self, base: Base) -> Text:
        match base.definition:
            case LagWindowDefinition() as own:
                return self.lag_window(own)
            case WholeRun() as own:
                return Text("#", self.statistic(own.scale * own.statistic, sp.S.Zero, m))
            case Defined() as own:
                taken = {x.args[1].name for x in own.statistic.atoms(Total)}
                letters = ("i", "s", "l", "j", *(f"i_{k}" for k in range(len(taken))))
                index = sp.Symbol(next(x for x in letters if x not in taken), integer=True)
                count, total, start = self.batches(base, index)
                inside = self.statistic(own.statistic, start, base.piece * m)
                return Text("@ # @", 1 / count, total, inside)
        return self.family(base, *self.batches(base))

    def statistic(self, statistic: sp.Expr, start: sp.Expr, size: sp.Expr) -> sp.Expr:
        self.has_means |= statistic.has(Mean)
        sized = statistic.xreplace({m: size, b: n / size})
        moved = sized.replace(Observation, lambda k: Observation(start + k))
        return moved.replace(Mean, lambda k: _BatchMean(start, k))

    def lag_window(self, own: LagWindowDefinition) -> Text:
        k = self.weight(own)
        products = Text("R̂_h = @ Σ_{i=1}^{n−h} (Y_i − Ȳ)(Y_{i+h} − Ȳ)", 1 / n)
        if not any(x.name == "products" for x in self.helpers):
            self.helpers.append(Equation(products, name="products"))
        return Text(f"R̂_0 + 2 Σ_{{h=1}}^{{#}} {k}(h/m) R̂_h", m if own.window.bounded else n - 1)

    def family(self, base: Base, count: sp.Expr, total: Text, start: sp.Expr) -> Text:
        size, mean = base.piece * m, Text("@ #", 1 / count, total)
        match own := base.definition:
            case BatchMeans():
                self.has_means = True
                factor = m / (b - 1) if count == b else n * m / ((n - m) * count)
                return Text("@ # (M_{#,m} − Ȳ)²", factor, total, start)
            case AreaDefinition():
                f = self.weight(own)
                series = self.standardized(size, int(own.folded))
                template = f"# ⟦@ Σ_{{j=1}}^{{#}} {f}⟮#⟯ {series}_{{#,j}}⟧²"
                return Text(template, mean, 1 / size, size, _j / size, start)
            case CvMDefinition():
                g = self.weight(own)
                series = self.standardized(size, int(own.folded))
                template = f"# @ Σ_{{j=1}}^{{#}} {g}⟮#⟯ {series}_{{#,j}}²"
                return Text(template, mean, 1 / size, size, _j / size, start)
            case Cosines():
                template = "# @ Σ_{j=1}^{#} ⟦Σ_{l=1}^{#} cos⟮#⟯ Y_{#}⟧²"
                angle = sp.pi * _j * (2 * _l - 1) / (2 * size)
                return Text(template, mean, 2 / (own.k * size), own.k, size, angle, start + _l)
        raise NoClosedForm(f"the steps of {own.spec} are not written out")


def definition_lines(names: Names) -> Iterator[Line]:
    if clash := sorted(RESERVED & {x.name for x in free_symbols(names.terms)}):
        raise ValueError(
            f"the steps use {clash[0]} as an index, so the parameter {clash[0]} needs another name"
        )
    writer = _Writer(names)
    formulas = [(base, writer.formula(base)) for base in names.bases]
    means = [Text("Ȳ = @ Σ_{l=1}^{n} Y_l", 1 / n)] * any(x.centred for x in names.definitions)
    means += [Text("M_{s,j} = @ Σ_{l=1}^{j} Y_{s+l}", 1 / _j)] * writer.has_means
    for profile in unspecified_in(names.terms):
        yield Text("The function #.", stated(profile.condition))
    if means or writer.helpers:
        yield Text("Write")
    if means:
        yield Equation(joined(means, ",\N{EM SPACE} "))
    yield from writer.helpers
    yield Text("The estimator is" if names.is_single else "At the batch size $m$, let")
    for base, formula in formulas:
        yield Equation(Text("# = #", names.at(base), formula))
    if not names.is_single:
        yield Text("With every term taken on the same $n$ observations, the estimator is")
        yield names.combination("V", names.terms)
