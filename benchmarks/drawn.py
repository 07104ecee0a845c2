r"""Verdicts on manuscripts from drawn estimators, letters, conventions and layouts.

Each claim is true or has one wrong factor. The true values are the textbook ones below, and none
comes from tavc. An estimator with batch size m on a run of length n has

    mean = σ² − bias·γ_q/m^q + centring·σ²·m/n + …,    variance = variance·σ⁴·m/n + …

python benchmarks/drawn.py [first seed] [last seed + 1]
"""

import random
import re
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import sympy as sp

import tavc

R = sp.Rational
SIZES = [  # the batch size, the count and the run length
    *(tuple(x) for x in ("mbn", "ban", "bmn", "nbm", "mnN", "MkT", "nmN", "kbT", "BKn")),
    (r"\ell", "k", "n"),
    ("b_n", "a_n", "n"),
    ("m_T", "k_T", "T"),
]
CONSTANTS = [(r"\sigma^2", r"\sigma^4"), (r"\tau^2", r"\tau^4"), (r"\Omega", r"\Omega^2")]
SQUARE = r"\left(@D\right)^2"
WINDOWS = {  # k(x) on [0, 1], q, lim (1 − k(x))/x^q, ∫k and ∫k² over [−1, 1]
    "bartlett": ("1 - @x", 1, 1, 1, R(2, 3)),
    "quadratic": (r"1 - \left(@x\right)^2", 2, 1, R(4, 3), R(16, 15)),
    "tukey": (r"\frac{1 + \cos\left(\pi @x\right)}{2}", 2, sp.pi**2 / 4, 1, R(3, 4)),
}


@dataclass(frozen=True)
class Estimator:
    """In its formulas, @m, @b and @n stand for the sizes, and @V for its name."""

    kind: str
    body: str
    helpers: tuple[str, ...]
    bias: sp.Expr
    centring: sp.Expr
    variance: sp.Expr
    q: int = 1
    freedom: str = ""
    """Of its limiting χ², if it has one."""
    has_count: bool = False
    setting: str = ""


@dataclass(frozen=True)
class Claim:
    """`right` has @c where the coefficient goes."""

    kind: str
    left: str
    sign: str
    right: str
    value: sp.Expr
    lead: str = "As $@m \\to \\infty$ and $@m^{@Q}/@n \\to 0$,"
    is_true: bool = True


def squares(factor: str, count: str, term: str, start: int) -> str:
    top = count if start else f"{count} - 1".replace("+ 1 - 1", "")
    return rf"{factor} \sum_{{i={start}}}^{{{top}}} " + SQUARE.replace("@D", term)


def batch_mean(step: str, start: int) -> str:
    offset = f"{'(i-1)' if start else 'i'} {step}" if step else "i - 1" if start else "i"
    return rf"\bar{{@Y}}_i = \frac{{1}}{{@m}} \sum_{{t=1}}^{{@m}} @Y_{{{offset} + t}}"


def nbm(draw: random.Random) -> Estimator:
    start, (divisor, centring) = draw.randrange(2), draw.choice([("@b - 1", 0)] * 2 + [("@b", -1)])
    body = squares(rf"\frac{{@m}}{{{divisor}}}", "@b", r"\bar{@Y}_i - \bar{@Y}", start)
    freedom = "" if centring else "@b - 1"
    return Estimator("nbm", body, (batch_mean("@m", start),), 1, centring, 2, 1, freedom, True)


def obm(draw: random.Random) -> Estimator:
    factors = {
        r"\frac{@n @m}{(@n - @m)(@n - @m + 1)}": 0,
        r"\frac{@m}{@n - @m + 1}": -1,
        r"\frac{@m}{@n - @m}": -1,
        r"\frac{@m}{@n}": -2,
    }
    start, factor = draw.randrange(2), draw.choice(list(factors))
    body = squares(factor, "@n - @m + 1", r"\bar{@Y}_i - \bar{@Y}", start)
    return Estimator("obm", body, (batch_mean("", start),), 1, factors[factor], R(4, 3))


def half_overlap(draw: random.Random) -> Estimator:
    body = squares(r"\frac{@m}{2 @b - 1}", "2 @b - 1", r"\bar{@Y}_i - \bar{@Y}", 1)
    return Estimator("half", body, (batch_mean("@m/2", 1),), 1, -1, R(3, 2), has_count=True)


def differences(draw: random.Random) -> Estimator:
    start = draw.randrange(2)
    body = squares(r"\frac{@m}{2(@b - 1)}", "@b - 1", r"\bar{@Y}_{i+1} - \bar{@Y}_i", start)
    return Estimator("differences", body, (batch_mean("@m", start),), R(3, 2), 0, 3, has_count=True)


def area(draw: random.Random) -> Estimator:
    helpers = (
        r"A_i = 12 \left(\sum_{j=1}^{@m} j (\bar{@Y}_{i,@m} - \bar{@Y}_{i,j})\right)^2 / @m^3",
        r"\bar{@Y}_{i,j} = \frac{1}{j} \sum_{t=1}^{j} @Y_{(i-1) @m + t}",
    )
    body = r"\frac{1}{@b} \sum_{i=1}^{@b} A_i"
    return Estimator("area", body, helpers, 3, 0, 2, freedom="@b", has_count=True)


def autocovariance(lag: str) -> str:
    product = rf"(@Y_t - \bar{{@Y}})(@Y_{{t+{lag}}} - \bar{{@Y}})"
    return rf"\hat{{@R}}_j = \frac{{1}}{{@n}} \sum_{{t=1}}^{{@n - {lag}}} {product}"


def window(draw: random.Random, name: str = "") -> Estimator:
    kernel, q, bias, integral, square = WINDOWS[name := name or draw.choice(list(WINDOWS))]
    lag, top = draw.choice(["j", "|j|"]), draw.choice(["@m", "@m - 1"])
    weight = rf"\left({kernel}\right)".replace("@x", rf"\frac{{{lag}}}{{@m}}")
    helpers = (autocovariance(lag),)
    if draw.random() < 0.3:
        weight, helpers = "w(j/@m)", (*helpers, "w(x) = " + kernel.replace("@x", "|x|"))
    lags = rf"\hat{{@R}}_0 + 2 \sum_{{j=1}}^{{{top}}}"
    lags = lags if lag == "j" else rf"\sum_{{j=-({top})}}^{{{top}}}"
    return Estimator(
        name, rf"{lags} {weight} \hat{{@R}}_j", helpers, bias, -integral, 2 * square, q
    )


def newey_west(draw: random.Random) -> Estimator:
    body = r"\hat{@R}_0 + 2 \sum_{j=1}^{@m} \left(1 - \frac{j}{@m + 1}\right) \hat{@R}_j"
    return Estimator("newey-west", body, (autocovariance("j"),), 1, -1, R(4, 3))


def any_kernel(draw: random.Random) -> Estimator:
    body = r"\sum_{j=-(@n - 1)}^{@n - 1} w(j/@m) \hat{@R}_j"
    return Estimator("kernel", body, (autocovariance("|j|"),), 0, 0, 0)


def two_sizes(draw: random.Random) -> Estimator:
    """(V(m) − c·V(s·m))/(1 − c). With c = s it is a jackknife, which has no bias in 1/m.

    At sizes u ≤ U, n·Cov/σ⁴ is 2u for batch means, and 2u − 2u²/(3U) for the other two.
    """
    base = draw.choice([nbm, obm, lambda x: window(x, "bartlett")])(draw)
    r, c = sp.symbols("r c")
    size, s, weight, setting = draw.choice(
        [
            ("@m/2", R(1, 2), R(1, 2), ""),
            ("@m/3", R(1, 3), R(1, 2), ""),
            ("@m/2", R(1, 2), R(1, 4), ""),
            ("2 @m", sp.S(2), sp.S(2), ""),
            ("3 @m", sp.S(3), R(1, 4), ""),
            ("@m/r", 1 / r, c, r"Fix an integer $r \ge 2$ and $0 < c < 1$."),
            ("r @m", r, r, r"Fix $0 < r < 1$, where $1/r$ is an integer."),
            ("r @m", r, R(1, 2), r"Fix an integer $r > 1$."),
        ]
    )
    first, second = 1 / (1 - weight), -weight / (1 - weight)
    low, high = (s, 1) if s.subs(r, R(1, 2) if "< r" in setting else 2) < 1 else (1, s)
    covariance = 2 * low if base.kind == "nbm" else 2 * low - 2 * sp.S(low) ** 2 / (3 * high)
    return replace(
        base,
        kind=f"two sizes of {base.kind}",
        body=rf"{factor(first)} @U(@m) - {factor(-second)} @U({size})",
        helpers=(f"@U(@m) = {base.body}", *base.helpers),
        bias=sp.factor(first + second / s),
        centring=sp.factor(base.centring * (first + second * s)),
        variance=sp.factor(
            base.variance * (first**2 + second**2 * s) + 2 * first * second * covariance
        ),
        freedom="",
        setting=setting,
    )


KINDS = [nbm, obm, half_overlap, differences, area, window, newey_west, any_kernel, two_sizes]
KINDS += [nbm, obm, two_sizes]


def factor(value: sp.Expr) -> str:
    text = sp.latex(value := sp.sympify(value))
    return rf"\left({text}\right)" if value.is_Add or text[0] == "-" else text


def about_estimator(one: Estimator, share: sp.Expr, scale: str) -> Iterator[Claim]:
    """The author's constant @G is `share`·γ_q, and the estimator is `scale` times too small."""
    if one.kind == "kernel":
        right = r"@c @F \int_{-\infty}^{\infty} w^2(x) \, dx"
        yield Claim("kernel", r"\frac{@n}{@m} @W(@V)", r"\to", right, 2)
        yield Claim("kernel", r"@m^{q} \left(@E[@V] - @S\right)", r"\to", "@c w_q @G_q", -1 / share)
        return
    bias, q, v = -sp.sympify(one.bias) / share, one.q, sp.sympify(one.variance)
    power, twice = "@m" if q == 1 else "@m^2", f"@m^{2 * q}"
    mean, var = f"{scale} @E[@V]", f"{scale and scale + '^2'} @W(@V)"
    first, rest = rf"\frac{{@G}}{{{power}}}", f"o(1/{power}) + o(@m/@n)"
    yield Claim("mean", mean, "=", f"@S + @c {first} + o(1/{power}) + O(@m/@n)", bias)
    second = rf"@S + {factor(bias)} {first} + @c \frac{{@m}}{{@n}} @S + {rest}"
    yield Claim(
        "mean", mean, "=", second, one.centring, r"As $@m \to \infty$ and $@n/@m \to \infty$,"
    )
    yield Claim("variance", rf"\frac{{@n}}{{@m}} {var}", "=", "@c @F + o(1)", v)
    yield Claim("variance", rf"\frac{{@n}}{{@m}} {var}", r"\to", "@c @F", v)
    yield Claim("variance", var, r"\sim", r"@c @F \frac{@m}{@n}", v)
    if scale:
        return
    yield Claim("bias", rf"{power} \, \mathrm{{Bias}}(@V)", r"\to", "@c @G", bias)
    yield Claim("cell", "Variance", "&", r"@c @F @m/@n", v)
    if one.freedom:
        right, lead = rf"@c @S \chi^2_{{{one.freedom}}}/({one.freedom})", r"As $@m \to \infty$,"
        yield Claim("law", "@V", r"\xrightarrow{d}", right, 1, f"Fix $@b$. {lead}")
    if one.bias == 0:
        return
    yield Claim("cell", "Bias", "&", f"@c @G/{power}", bias)
    right = rf"{factor(bias**2)} \frac{{@G^2}}{{{twice}}} + @c @F \frac{{@m}}{{@n}}"
    yield Claim("MSE", r"\mathrm{MSE}(@V)", "=", f"{right} + o(1/{twice}) + o(@m/@n)", v)
    root, cube = f"^{{1/{2 * q + 1}}}", sp.factor(2 * q * bias**2 / v)
    lead = "The mean squared error of $@V$ is least at"
    yield Claim(
        "best size", "@B", "=", rf"\left(@c \frac{{@G^2 @n}}{{@F}}\right){root}", cube, lead
    )
    least = sp.factor(cube * (v * (2 * q + 1) / (2 * q)) ** (2 * q + 1))
    right = rf"\left(@c \frac{{@G^2 (@F)^{2 * q}}}{{@n^{2 * q}}}\right){root}"
    yield Claim("least MSE", r"\mathrm{MSE}^*(@V)", r"\sim", right, least, "At the best size,")


def about_entries(one: Estimator) -> Iterator[Claim]:
    right, half = r"@c (\Sigma_{pp} \Sigma_{qq} + \Sigma_{pq}^2)", sp.sympify(one.variance) / 2
    yield Claim("entry", r"\frac{@n}{@m} @W(@V_{pq})", r"\to", right, half)
    yield Claim("entry", r"\frac{@n}{@m} @W(@V_{pp})", r"\to", r"@c \Sigma_{pp}^2", 2 * half)
    left = r"\frac{@n}{@m} \mathrm{Cov}(@V_{pp}, @V_{qq})"
    yield Claim("entry", left, r"\to", r"@c \Sigma_{pq}^2", 2 * half)


def about_process(draw: random.Random, share: sp.Expr, q: int) -> Claim:
    a, noise = (
        draw.choice([r"\rho", r"\phi", r"\theta", r"\alpha"]),
        draw.choice(["e", r"\epsilon"]),
    )
    size = draw.choice(["1", "4", r"\omega^2", rf"\sigma_{{{noise}}}^2"])
    equation, variance, first = draw.choice(
        [
            (f"{a} @Y_{{t-1}} + {noise}_t", f"1/(1 - {a})^2", f"{a}/((1 - {a})^3 (1 + {a}))"),
            (f"{noise}_t + {a} {noise}_{{t-1}}", f"(1 + {a})^2", a),
            (f"{noise}_t - {a} {noise}_{{t-1}}", f"(1 - {a})^2", f"(-{a})"),
        ]
    )
    law = draw.choice(
        [rf"${noise}_t \sim N(0, {size})$", f"the ${noise}_t$ have variance ${size}$"]
    )
    lead = f"Now let $@Y_t = {equation}$, where {law} and are independent. Then"
    cases = [("@S", variance, 1), ("@G", first, 2 * share)]
    left, right, value = draw.choice(cases[: 2 if q == 1 else 1])
    return Claim("constant", left, "=", rf"@c \cdot {size} \cdot {right}", value, lead)


@dataclass
class Manuscript:
    """`claims` has each claim by its line, with the equation as it is printed."""

    estimator: str
    is_latex: bool
    letters: dict[str, str]
    lines: list[str] = field(default_factory=list)
    claims: dict[int, tuple[Claim, str]] = field(default_factory=dict)

    def lettered(self, text: str) -> str:
        text = re.sub(r"@m\^", "{@m}^" if "_" in self.letters["m"] else "@m^", text)
        return re.sub(r"@(\w)", lambda x: self.letters[x[1]], text)

    def add(self, *lines: str) -> None:
        self.lines += map(self.lettered, lines)

    def display(self, formula: str, draw: random.Random, end: str = ".") -> int:
        """The line of the formula."""
        layouts = [("$$", "$$"), ("$", "$")]
        if self.is_latex:
            layouts += [(rf"\begin{{{x}}}", rf"\end{{{x}}}") for x in ("equation", "align*")]
            layouts += [(r"\[", r"\]")]
        opening, closing = draw.choice(layouts)
        if "align" in opening:
            formula = re.sub(r" (=|\\to|\\sim) ", r" &\1 ", formula, count=1)
        if opening == "$":
            self.add(f"${formula.strip()}${end}")
            return len(self.lines)
        self.add(opening, f"{formula} {end}", closing)
        return len(self.lines) - 1

    def state(self, claim: Claim, draw: random.Random) -> None:
        value = sp.sympify(claim.value)
        if not claim.is_true:
            value = value * draw.choice([2, R(1, 2), R(3, 2), R(3, 4)]) if value else sp.S.One
        right = claim.right.replace("@c", factor(value))
        self.add("", claim.lead + " the leading term is in the table." * (claim.kind == "cell"))
        if claim.kind == "cell" and self.is_latex:
            self.add("", r"\begin{tabular}{lc}", rf"Estimator & {claim.left} \\ \hline")
            self.add(rf"$@V$ & ${right}$ \\", r"\end{tabular}")
            line = len(self.lines) - 1
        elif claim.kind == "cell":
            self.add("", f"| Estimator | {claim.left} |", "|---|---|", f"| $@V$ | ${right}$ |")
            line = len(self.lines)
        else:
            line = self.display(f"{claim.left} {claim.sign} {right}", draw)
        self.claims[line] = claim, self.lettered(right)

    def paste(self, line: int, correction: str) -> None:
        claim, right = self.claims[line]
        old = self.lines[line - 1].replace(f"&{claim.sign}", claim.sign)
        if claim.kind == "cell":
            correction = correction.partition(r"\approx")[2].strip()
        else:
            right = f"{self.lettered(claim.left).strip()} {claim.sign} {right}"
        assert right in old
        self.lines[line - 1] = old.replace(right, correction)

    def checked(self, folder: Path) -> dict[int, list[dict]]:
        """What the report has for each line."""
        path = folder / ("draft.tex" if self.is_latex else "draft.md")
        path.write_text("\n".join([*self.lines, r"\end{document}" * self.is_latex]), "utf-8")
        report, found = tavc.check(str(path)).json(), {}
        for entry in (*report["claims"], *report["skipped"]):
            found.setdefault(entry["line"], []).append({"verdict": "skipped"} | entry)
        return found


def as_vectors(formula: str) -> str:
    formula = re.sub(r"\\left\((\\bar.*)\\right\)\^2", r"(\1)(\1)^\\top", formula)
    return formula


def begun(draw: random.Random, one: Estimator, is_vector: bool) -> Manuscript:
    letters = dict(zip("mbn", draw.choice(SIZES), strict=True))
    letters["m"] = "L" if one.kind == "newey-west" else letters["m"]
    letters["S"], letters["F"] = (r"\Sigma", "") if is_vector else draw.choice(CONSTANTS)
    head, _, power = letters["S"].partition("^")
    hat = rf"\hat{{{head}}}" + (power and "^2")
    names = [(hat, rf"\tilde{{{head}}}" + (power and "^2")), (r"\hat{V}", "U")]
    names += [(hat + r"_{\mathrm{A}}", hat + r"_{\mathrm{C}}"), ("V_1", "V_2")]
    letters["V"], letters["U"] = draw.choice(names[: 1 if is_vector else None])
    letters |= {
        "Y": draw.choice("XYZy"),
        "R": draw.choice(["R", r"\gamma", "C"]),
        "Q": str(one.q + 1),
    }
    letters |= {"G": draw.choice([r"\Gamma", r"\Delta", r"\Lambda"]), "B": letters["m"] + "^*"}
    letters["Q"] = "q+1" if one.kind == "kernel" else letters["Q"]
    letters["E"] = draw.choice(["E", r"\mathbb{E}", r"\mathrm{E}"])
    letters["W"] = draw.choice([r"\mathrm{Var}", r"\operatorname{var}", r"\text{Var}"])
    text = Manuscript(one.kind, draw.random() < 0.6, letters)
    if text.is_latex:
        text.add(r"\documentclass{article}")
        for key, macro in (("V", r"\est"), ("W", r"\Var"), ("E", r"\Ex")):
            if draw.random() < 0.4:
                text.add(rf"\newcommand{{{macro}}}{{@{key}}}")
                letters[key] = macro
        text.add(r"\begin{document}")
    return text


def write_constants(text: Manuscript, draw: random.Random, one: Estimator) -> sp.Expr:
    """The author's @G over γ_q."""
    text.add(
        r"Let $@Y_1, \dots, @Y_{@n}$ be stationary, with $@R_j = \mathrm{Cov}(@Y_t, @Y_{t+j})$,"
    )
    sums = [r"\sum_{j=-\infty}^{\infty} @R_j", r"@R_0 + 2 \sum_{j=1}^{\infty} @R_j"]
    sums += [r"\lim_{@n \to \infty} @n \, @W(\bar{@Y})"]
    text.display("@S = " + draw.choice(sums[: 1 if not text.letters["F"] else None]), draw, ",")
    power = "^q" if one.kind == "kernel" else "^2" * (one.q == 2)
    sums = {
        rf"\sum_{{j=-\infty}}^{{\infty}} |j|{power} @R_j": sp.S.One,
        rf"2 \sum_{{j=1}}^{{\infty}} j{power} @R_j": sp.S.One,
        rf"-2 \sum_{{j=1}}^{{\infty}} j{power} @R_j": -sp.S.One,
        rf"\sum_{{j \ge 1}} j{power} @R_j": R(1, 2),
        rf"-\sum_{{j=1}}^{{\infty}} j{power} @R_j": R(-1, 2),
    }
    body = draw.choice(list(sums))
    text.add("and")
    text.display(f"@G{'_q' * (one.kind == 'kernel')} = {body}", draw)
    text.add(r"The sample mean is $\bar{@Y} = \frac{1}{@n} \sum_{t=1}^{@n} @Y_t$.", one.setting)
    if one.kind == "kernel":
        text.add(r"For an even kernel $w$, put $w_q = \lim_{x \to 0} (1 - w(x))/|x|^q$.")
    return sums[body]


def write_definition(text: Manuscript, draw: random.Random, one: Estimator, name: str) -> None:
    if one.has_count:
        text.add(draw.choice(["Write $@n = @b @m$.", r"Put $@b = \lfloor @n/@m \rfloor$."]))
    is_before = draw.random() < 0.5
    for helper in one.helpers[::-1] if is_before else ():
        text.add("Let")
        text.display(helper, draw)
    text.add("The estimator is")
    text.display(f"{name} = {one.body}", draw, "." if is_before else ",")
    for k, helper in enumerate(() if is_before else one.helpers, 1):
        text.add("where" if k == 1 else "and")
        text.display(helper, draw, "." if k == len(one.helpers) else ",")


def drawn(seed: int, count: int = 4) -> Manuscript:
    """A manuscript with about that many claims. Consecutive seeds go through the estimators."""
    draw = random.Random(seed)
    one = KINDS[seed % len(KINDS)](draw)
    is_plain = one.kind in ("nbm", "obm", "half", "differences")
    is_vector = is_plain and draw.random() < 0.25
    scale = "@n" if not is_vector and one.kind != "kernel" and draw.random() < 0.15 else ""
    text = begun(draw, one, is_vector)
    share = write_constants(text, draw, one)
    body = as_vectors(one.body) if is_vector else one.body
    body = rf"\frac{{1}}{{@n}} \left[{body}\right]" if scale else body
    write_definition(text, draw, replace(one, body=body), "@V")
    claims = list(about_entries(one) if is_vector else about_estimator(one, share, scale))
    claims = draw.sample(claims, min(count, len(claims)))
    for claim in claims:
        text.state(replace(claim, is_true=draw.random() < 0.5), draw)
    if is_plain and not (is_vector or scale) and draw.random() < 0.6:
        text.add("")
        write_definition(text, draw, other := window(draw), "@U")
        ratio = Claim(
            "ratio", r"\frac{@W(@V)}{@W(@U)}", r"\to", "@c", one.variance / other.variance
        )
        text.state(replace(ratio, is_true=draw.random() < 0.5), draw)
    if not is_vector and one.kind != "kernel" and draw.random() < 0.5:
        text.state(replace(about_process(draw, share, one.q), is_true=draw.random() < 0.5), draw)
    return text


def outcomes(text: Manuscript, folder: Path) -> Iterator[tuple[str, str, str]]:
    """What each formula is (true, perturbed, corrected or a definition), its verdict, and why."""

    def entry(role: str, line: int, found: list[dict]) -> tuple[str, str, str]:
        verdict = "+".join(x["verdict"] for x in found) or "dropped"
        reasons = (x.get("reason") or x.get("condition") or "" for x in found)
        return role, verdict, f"{text.estimator}, line {line}: {text.lines[line - 1]} {[*reasons]}"

    report, pasted = text.checked(folder), []
    for line, (claim, _) in text.claims.items():
        found = report.pop(line, [])
        yield entry("true" if claim.is_true else "perturbed", line, found)
        if [x["verdict"] for x in found] == ["erratum"]:
            if found[0]["correction"]:
                text.paste(line, found[0]["correction"])
                pasted.append(line)
            else:
                yield entry("corrected", line, [])
    yield from (entry("definition", *x) for x in report.items())
    report = text.checked(folder) if pasted else {}
    yield from (entry("corrected", x, report.get(x, [])) for x in pasted)


EXPECTED = {"perturbed": {"erratum"}, "definition": set()}
EXPECTED |= {x: {"confirmed", "supported"} for x in ("true", "corrected")}


def main(first: int = 100, last: int = 136) -> None:
    counts, start = Counter(), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, last):
            for role, verdict, why in outcomes(drawn(seed), Path(folder)):
                counts[role, verdict] += 1
                if verdict not in EXPECTED[role]:
                    print(f"seed {seed}: {role}, {verdict}: {why}", flush=True)
    for (role, verdict), count in sorted(counts.items()):
        print(f"{role:11}{verdict:12}{count:5}")
    print(f"{last - first} manuscripts in {time.process_time() - start:.0f} s of CPU")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
