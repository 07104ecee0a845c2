"""Everything that `tavc derive` reports about an estimator, as text, LaTeX or JSON."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from derivations import symbols
from derivations.algebra.piecewise import NoClosedForm
from derivations.analysis.at_size import cumulant_notes, exact_moments
from derivations.analysis.optimum import Optimum, leading_bias
from derivations.conditions import Condition, NeedsProcess
from derivations.definitions.cosines import Cosines
from derivations.definitions.lag_window import is_lag_window
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.terms import digits, free_symbols, require_formulas, unspecified_in
from derivations.definitions.unspecified import Unspecified
from derivations.definitions.weight import Weight
from derivations.design.conditions import bias_terms
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import Area, CvM, LagWindow
from derivations.moments.derived import Bias, Covariance, Remainder
from derivations.processes.process import Process
from derivations.reports.brief import LONG, Leading, leading_terms
from derivations.reports.optima import why_they_differ
from derivations.steps.lines import stated
from derivations.text.printing import latex, plain, python
from numeric.display import cell
from numeric.progress import task
from numeric.typesetting import escaped

SERIES_ORDER = 3
"""How far a bias that has no last term is expanded, unless an order is asked for."""
_QUICK_LENGTH = 2**17


class Line(NamedTuple):
    """A formula, named in plain text and in LaTeX, or a remark if it has no value."""

    text: str
    tex: str = ""
    value: sp.Expr | None = None
    after: tuple[str, str] = ("", "")
    leading: Callable[[], Leading | None] | None = None
    """The start of the formula, if it is a long series."""
    hint: str | None = None
    """For a remark, the option that it advises."""


@dataclass(frozen=True)
class Summary:
    estimator: Estimator
    sections: dict[str, list[Line]]
    fields: dict[str, Any]
    """The same results, for JSON."""

    def shortened(self) -> "Summary":
        """With each long series cut to its leading terms."""

        def cut(line: Line) -> Iterator[Line]:
            if line.leading and (start := line.leading()):
                yield line._replace(value=start.expr, after=_rest(Remainder("O", start.omitted)))
                yield Line("These are its leading terms; add --full for all.", hint="--full")
            elif line.value is not None and (rough := _if_long(line.value)) is not None:
                yield Line(line.text.replace(" = ", " ≈ "), value=rough)
            else:
                yield line

        sections = {k: [x for line in v for x in cut(line)] for k, v in self.sections.items()}
        return replace(self, sections=sections)

    def body(self) -> Iterator[str]:
        for title, section in self.sections.items():
            yield from ("", title)
            for name, _, value, after, *_ in section:
                yield "  " + name + ("" if value is None else plain(value) + after[0])

    def text(self) -> str:
        return "\n".join([repr(self.estimator), *self.body()])

    def latex(self) -> str:
        lines = [rf"\noindent\texttt{{{escaped(repr(self.estimator))}}}"]
        for title, section in self.sections.items():
            lines += ["", rf"\paragraph{{{escaped(title)}}}"]
            for name, tex, value, after, *_ in section:
                if value is None:
                    lines.append(f"{tex or escaped(name)}\\par")
                else:
                    lines.append(rf"\[ {tex}{latex(value)}{after[1]} \]")
        return "\n".join(lines)


def decimal_form(value: sp.Expr) -> sp.Expr | None:
    """A number or a root with its constant as a decimal; None if that is plain already."""
    if value.has(AppliedUndef):
        return None
    if value.is_number and not (value.is_Integer or value.is_Float):
        return value.evalf(6)
    if value.is_Pow and not value.is_number and value.exp.is_Rational:
        constant, rest = value.base.as_independent(*value.free_symbols, as_Add=False)
        if constant != 1:
            root = sp.Pow(rest, value.exp, evaluate=False)
            return sp.Mul((constant**value.exp).evalf(5), root, evaluate=False)
    return None


def _if_long(value: sp.Expr) -> sp.Expr | None:
    """Its decimal form, if the exact one is too long to stand beside it."""
    return decimal_form(value) if len(plain(value)) > LONG else None


def _with_decimal(text: str, tex: str, value: sp.Expr) -> Line:
    if (rough := decimal_form(value)) is None:
        return Line(text, tex, value)
    return Line(text, tex, value, (f" ≈ {plain(rough)}", rf" \approx {latex(rough)}"))


def _weights(estimator: Estimator, fields: dict) -> Iterator[Line]:
    fields["weights"] = []
    if isinstance(estimator, LagWindow) and len(estimator.terms) > 1:  # its breakpoint is a letter
        yield Line("k(t) = ", "k(t) = ", estimator.kernel)
        fields["weights"].append({"weight": python(estimator.kernel)})
        return
    kinds = {(type(t.definition), t.definition.profile): t.definition for t in estimator.terms}
    for definition in kinds.values():
        if isinstance(profile := definition.profile, Unspecified):
            yield Line(profile.condition)
            if isinstance(definition, AreaDefinition):
                name, letter = profile.function.name, profile.function.name.upper()
                yield Line(f"{letter} = ∫₀¹ {name}(t) dt, and {letter}̄ = ∫₀¹ (1 − t){name}(t) dt")
            fields["weights"].append({"weight": python(profile.expr)})
        elif isinstance(definition, AreaDefinition):
            weight = Weight(definition.given.expr)
            yield Line("f(t) = ", "f(t) = ", weight.expr)
            yield _with_decimal("F = ", "F = ", weight.F)
            yield _with_decimal("F̄ = ", r"\bar F = ", weight.Fbar)
            conditions = dict(weight.conditions)
            if definition.folded and definition.profile.summable:  # F and F̄ do not decide it
                conditions["first-order unbiased"] = not bias_terms(
                    Area(definition.given.expr, folded=definition.folded).terms, 1
                )
            yield from (Line(f"{k}: {'yes' if met else 'no'}") for k, met in conditions.items())
            values = {"weight": weight.expr, "F": weight.F, "Fbar": weight.Fbar}
            fields["weights"].append(
                {k: python(v) for k, v in values.items()} | {"conditions": conditions}
            )
        elif isinstance(definition, CvMDefinition):
            normalised = CvM(definition.given.expr).weight
            yield Line("g(t) = ", "g(t) = ", normalised)
            fields["weights"].append({"weight": python(normalised)})
        elif is_lag_window(definition):
            yield Line("k(t) = ", "k(t) = ", definition.profile.expr)
            fields["weights"].append({"weight": python(definition.profile.expr)})


def _coefficients(estimator: Estimator, fields: dict) -> Iterator[Line]:
    fields["terms"] = []
    for term in estimator.terms:
        size, name = term.size * symbols.m, term.definition.spec
        first = ", first piece" if term.first_piece else ""
        tex = rf"{term.definition.latex} \text{{ at }} {latex(size)}: \quad "
        if len(estimator.terms) > 1 or term.coefficient != 1:
            yield _with_decimal(f"{name} at {plain(size)}{first}: ", tex, term.coefficient)
        fields["terms"].append(
            {"estimator": name, "ratio": python(term.size), "coefficient": python(term.coefficient)}
        )


def _conditions(opening: str, conditions: list[Condition], between: str = "; ") -> Line:
    typeset = between.join(stated(condition).latex() for condition in conditions)
    return Line(opening + between.join(conditions), escaped(opening) + typeset)


def _rest(remainder: Remainder) -> tuple[str, str]:
    letter, size = remainder
    return f" + {letter}({plain(size)})", rf" + {letter}\left({latex(size)}\right)"


def _start(bias: Bias) -> Leading | None:
    """Its leading terms, as far as the first that survives b → ∞."""
    orders = range(1, SERIES_ORDER + 1)
    lasting = next((k for k in orders if bias_terms(bias.terms, k)), 0)
    return leading_terms(bias.expr, symbols.m, lasting)


def _bias(estimator: Estimator, order: int | None, fields: dict) -> Iterator[Line]:
    bias = Bias(estimator.terms, order)
    endless = not all(term.definition.profile.polynomial for term in estimator.terms)
    general = bool(unspecified_in(estimator.terms))  # its third term fills a page
    if order is None and (bias.rough or endless):
        bias = Bias(estimator.terms, 1 if bias.rough else SERIES_ORDER - general)
    line = Line("E[V] − σ² = ", r"\mathrm{E}[V] - \sigma^2 = ", bias.expr, _rest(bias.remainder))
    yield line if bias.order is not None else line._replace(leading=partial(_start, bias))
    if order is None and bias.order == SERIES_ORDER:
        yield Line(f"The series goes on; add --order {SERIES_ORDER + 1} for more.", hint="--order")
    yield _conditions("if ", bias.conditions, ", and ")
    fields.update(bias=python(bias.expr), bias_order=bias.order, bias_conditions=bias.conditions)
    fields["bias_remainder"] = f"{bias.remainder.letter}({python(bias.remainder.size)})"


def _variance(estimator: Estimator, fields: dict) -> Iterator[Line]:
    constant, conditions = estimator.variance_constant(), estimator.variance_conditions()
    try:
        variance = estimator.variance()
    except NoClosedForm as refusal:
        yield Line(str(refusal))
        fields.setdefault("notes", []).append(str(refusal))
    else:
        line = Line("Var[V] → ", r"\lim_{m\to\infty} \mathrm{Var}[V] = ", variance)
        yield line._replace(leading=partial(leading_terms, variance, symbols.b))
        yield _conditions("as m → ∞, if ", conditions)
        fields.update(variance=python(variance))
    yield _with_decimal(
        "b·Var/σ⁴ → ", r"\lim_{b\to\infty} b\,\mathrm{Var}[V]/\sigma^4 = ", constant
    )
    fields.update(variance_conditions=conditions, variance_constant=python(constant))


def _slope(estimator: Estimator, fields: dict) -> Iterator[Line]:
    variance = Covariance(estimator.terms, estimator.terms, order=1)
    formula, conditions = variance.expr, variance.conditions
    yield Line("Var[V] = ", r"\mathrm{Var}[V] = ", formula, _rest(variance.remainder))
    yield _conditions("where κ is the sum of the fourth cumulants, if ", conditions)
    fields["through_1_over_m"] = {"variance": python(formula), "conditions": conditions}


def _at_count(estimator: Estimator, count: str, fields: dict) -> Iterator[Line]:
    variance = estimator.variance(b=count)
    yield Line("Var[V] → ", r"\lim_{m\to\infty} \mathrm{Var}[V] = ", variance)
    fields["at_b"] = {"b": count, "variance": python(variance)}


def _optimum(estimator: Estimator, fields: dict) -> Iterator[Line]:
    found = estimator.optimum()
    yield _with_decimal("m* = ", "m^* = ", found.m)
    yield _with_decimal("b* = ", "b^* = ", found.b)
    yield _with_decimal("MSE* = ", r"\mathrm{MSE}^* = ", found.mse)
    yield Line(found.method)
    fields["optimum"] = {name: python(getattr(found, name)) for name in ("m", "b", "mse")}


def _numbers(found: Optimum) -> dict[str, Any]:
    return {k: float(v) if isinstance(v, sp.Expr) else v for k, v in asdict(found).items()}


def _require_values(estimator: Estimator, searches_ratio: bool) -> None:
    """Refuse free parameters, but for a single ratio that the search for m* chooses too."""
    require_formulas(estimator.terms)
    free = free_symbols(estimator.terms)
    ratios = set().union(*(x.free_symbols for x in estimator.ratios))
    if searches_ratio and len(ratios) == 1:
        free -= ratios
    if free:
        raise ValueError(
            f"results at a given n need a value for {' and '.join(sorted(map(str, free)))}; write "
            "it in the spec, have `tavc design tune` choose it, or leave out -n"
        )


def _on_process(
    estimator: Estimator, process: Process, n: int | None, m: int | None, usable: bool, fields: dict
) -> Iterator[Line]:
    report = fields.setdefault("process", {"spec": repr(process), "n": n})
    for name, tex, value in (
        ("σ²", r"\sigma^2", process.sigma2),
        ("γ₁", r"\gamma_1", process.gamma(1)),
    ):
        yield _with_decimal(f"{name} = ", f"{tex} = ", value)
    report.update(sigma2=python(process.sigma2), gamma_1=python(process.gamma(1)))
    if process.linear and not process.gaussian:
        yield _with_decimal("κ = ", r"\kappa = ", process.kappa)
        report["kappa"] = python(process.kappa)
    if n is None:
        exact = estimator.expectation(process)
        yield Line("E[V] = ", r"\mathrm{E}[V] = ", exact)
        report["expectation"] = python(exact)
        return
    process._require_numbers()
    _require_values(estimator, searches_ratio=m is None)
    if m is not None:
        yield from _at_size(estimator, process, n, m, report)
    yield from _optima(estimator, process, n, usable, report)


def _at_size(
    estimator: Estimator, process: Process, n: int, m: int, report: dict
) -> Iterator[Line]:
    limiting = None if process.linear else process.substitute(estimator.variance())
    bias = float(estimator.expectation(process, m, n=n) - process.sigma2)
    variance = exact_moments(estimator.terms, process, n, m, limiting).variance
    mse = bias**2 + variance
    notes = [] if process.linear else cumulant_notes(estimator.terms, process, n, m, variance)
    report["at_m"] = {"m": m, "bias": bias, "variance": variance, "mse": mse, "notes": notes}
    kind = "exact" if process.linear else "limiting"
    yield Line(f"at m = {m}: exact bias {bias:.6g}, {kind} variance {variance:.6g}, MSE {mse:.6g}")
    yield from map(Line, notes)


def _optima(
    estimator: Estimator, process: Process, n: int, usable: bool, report: dict
) -> Iterator[Line]:
    terms = estimator.terms
    quick = (
        n <= _QUICK_LENGTH
        and not free_symbols(terms)
        and all(t.definition.few_squares for t in terms)
    )
    searches = ["leading", "real"] if leading_bias(terms, process) else ["real"]
    if usable or quick:
        searches.append("usable")
    report["optima"], optima = {}, {}
    for over in searches:
        found = estimator.optimum(process, n, over=over)
        if isinstance(found.mse, sp.Expr) and found.mse.free_symbols:
            continue  # the leading terms leave the ratio open
        if any(found.method == earlier["method"] for earlier in report["optima"].values()):
            continue
        optima[over] = found
        report["optima"][over] = values = _numbers(found)
        ratio = (
            ""
            if found.r is None
            else f", r* = {cell(found.r) if isinstance(found.r, float) else found.r}"
        )
        yield Line(
            f"m* = {values['m']:.6g}, b* = {values['b']:.6g}{ratio}, "
            f"MSE* = {values['mse']:.6g}  ({found.method})"
        )
        yield from map(Line, found.notes)
    yield from map(Line, why_they_differ(estimator, process, n, optima))
    if "usable" not in searches:
        yield Line("Add --usable to search the sizes that can be run for the least exact MSE.")


def _is_quick(estimator: Estimator) -> bool:
    """Whether the variance's terms in 1/m are soon derived, and short enough to read."""
    if any(isinstance(t.definition, Cosines) and t.definition.k > 4 for t in estimator.terms):
        return False
    if any(t.definition.short_lags_only for t in estimator.terms):
        return False
    return len(estimator.terms) == 1 and not (
        digits(estimator.terms) or free_symbols(estimator.terms)
    )


def summarise(
    estimator: Estimator,
    order: int | None = None,
    process: Process | None = None,
    n: int | None = None,
    m: int | None = None,
    usable: bool = False,
    count: str | None = None,
) -> Summary:
    known = digits(estimator.terms)
    fields: dict[str, Any] = {"estimator": repr(estimator), "digits": known}
    fields |= dict.fromkeys(["bias", "variance", "variance_constant", "optimum"])
    sections: dict[str, list[Line]] = {}

    def add(title: str, lines: Iterator[Line], expected: Callable[[ValueError], bool]) -> None:
        """A result that this estimator does not have is a remark, and not an error."""
        found: list[Line] = []
        try:
            with task(f"deriving: {title}"):
                found.extend(lines)
        except ValueError as error:
            if not expected(error):
                raise
            if isinstance(error, NeedsProcess) and n is not None:  # its advice is followed
                found.append(Line(error.reason))
            else:
                found.append(Line(str(error)))
            fields.setdefault("notes", []).append(str(error))
        if found:
            sections[title] = found

    def no_formula(error: ValueError) -> bool:
        return isinstance(error, NoClosedForm | NeedsProcess)

    if known:
        remark = f"A weight has no closed form, so the numbers are approximate, to {known} digits."
        sections["Precision"] = [Line(remark)]
    add("Weight", _weights(estimator, fields), no_formula)
    add("Coefficients", _coefficients(estimator, fields), no_formula)
    add("Bias", _bias(estimator, order, fields), no_formula)
    add("Variance", _variance(estimator, fields), no_formula)
    if fields["variance"] is not None and (order or _is_quick(estimator)):
        add("Variance through 1/m", _slope(estimator, fields), no_formula)
    elif fields["variance"] is not None and not unspecified_in(estimator.terms):
        sections["Variance"].append(Line("Add --order 1 for its terms in 1/m.", hint="--order"))
    if count is not None:
        add(f"Variance at b = {count}", _at_count(estimator, count, fields), no_formula)
    add("Optimal batch size", _optimum(estimator, fields), lambda _: True)
    if process is not None:
        title = f"On {process!r}" if n is None else f"On {process!r}, with n = {n}"
        add(title, _on_process(estimator, process, n, m, usable, fields), no_formula)
    return Summary(estimator, sections, fields)
