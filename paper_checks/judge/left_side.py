"""The left side of a formula, as an expression in one estimator's mean and variance.

Every token is understood or refused. An estimator's name is first replaced by a symbol, and then
each moment by what it comes to, so that the rest can be read as an ordinary formula.
"""

import re
import unicodedata
from collections.abc import Iterable

import sympy as sp

from derivations.symbols import b, m, n, sigma2
from derivations.text.formulas import evaluate
from derivations.text.latex import is_latex, translate
from derivations.text.printing import plain
from derivations.text.syntax import MAX_NESTING, FormulaError, parse

MEAN = sp.Symbol("E[V]", real=True)
VARIANCE = sp.Symbol("Var[V]", positive=True)
_ESTIMATE = sp.Symbol("V", real=True)

_ACCENT = r"\\(?:(?:wide)?(?:hat|tilde|check)|bar|overline|breve)(?![A-Za-z])"
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_GREEK = r"\\(?:Sigma|[Oo]mega|tau|nu|[Tt]heta|[Ll]ambda|xi|[Pp]si)(?![A-Za-z])|[ΣΩωτνθΛλξψ]"
_WORD = r"(?i:nbm|obm|cvm|area|bartlett|parzen|estimator|est)(?![a-z])|[A-Z]{3,}|BM"
_LETTER = rf"(?:{_WORD}|[A-WZ][0-9]*|[acdf-lpqs-w]|{_GREEK})"
_HEAD = re.compile(rf"(?P<accent>{_ACCENT}\s*)?(?P<letter>σ|{_LETTER})")
_SCRIPT = re.compile(
    rf"\s*(?:'|(?P<mark>[_^])(?P<text>\s*{_BRACED}|\s*\\[A-Za-z]+|\s+[A-Za-z]+|[0-9]+|\s*[\w*]))"
)
_ARGUMENTS = re.compile(r"\s*\(((?:[^()]|\([^()]*\))*)\)")
_PLAIN_ARGUMENT = re.compile(r"(?:[A-Za-z]|\\[A-Za-z]+)(?:_\w|_\{[\w\\,]+\})?")
_ARGUMENT_SEPARATOR = re.compile(r"[,;](?![^{]*\})")
_UPPER_LABEL = re.compile(
    r"[A-Z]\w*|(?![mbn]{2}$)[a-z]{2,}|[of*]|\(\w+\)|\\(?:ast|star|prime|circ|dagger|cos|sin)"
)
"""A superscript that cannot be a power."""
_OPERATOR = re.compile(
    r"\\?(?P<name>(?i:var|bias|mse|cov)|E|V|[ev](?=\s*[\[(]))(?![a-z])"
    r"(?:\s*\^\s*(?P<power>[0-9]|\{[0-9]\}))?\s*"
)
_NOT_A_NAME = re.compile(r"\\[A-Za-z]+|sqrt|gamma|exp|log|phi|rho|pi|.", re.DOTALL)
_OPENER = re.compile(r"\\lbrace|\\lbrack|\\\{|[(\[{]")
_BRACKET = re.compile(rf"(?P<opens>{_OPENER.pattern})|\\rbrace|\\rbrack|\\\}}|[)\]}}]")
_CLOSERS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}"}
_CLOSERS |= {r"\lbrace": r"\rbrace", r"\lbrack": r"\rbrack"}


def enclosed(text: str, start: int) -> tuple[str, int]:
    """What stands in the brackets that open at `start`, and where they end."""
    openers: list[re.Match] = []
    for bracket in _BRACKET.finditer(text, start):
        if bracket["opens"]:
            openers.append(bracket)
        elif _CLOSERS[(opener := openers.pop())[0]] != bracket[0]:
            break
        elif not openers:
            return text[opener.end() : bracket.start()], bracket.end()
    raise FormulaError("unbalanced braces or brackets: one is never closed")


def read_left(text: str, symbols: Iterable[sp.Symbol]) -> sp.Expr:
    r"""The left side in MEAN and VARIANCE, from text or from LaTeX without its layout.

    >>> read_left(r"Var(\sqrt{b} \hat\sigma^2)", [b, sigma2])
    Var[V]*b
    """
    try:
        left = _LeftSide(symbols, is_latex(text)).expression(_respelled(text), 0)
        if not left.has(MEAN, VARIANCE):
            raise FormulaError("it does not depend on the estimator's mean or variance")
    except FormulaError as error:
        shown = " ".join(text.replace("\0", " ").split())[:60]
        cause = re.sub(r" \(at character \d+\)|; the allowed symbols .*", "", str(error))
        raise FormulaError(
            f"the left side '{shown}' is not understood: {cause}. "
            "It can be built from E, Var, Bias and MSE of one estimator, and m, b, n and σ²"
        ) from None
    return left


def _respelled(text: str) -> str:
    """One spelling each for σ, powers, accents and letters in a font."""
    text = re.sub("[ℂ-ℴ𝐀-𝛡]", lambda match: " " + unicodedata.normalize("NFKC", match[0]), text)
    text = text.replace("\0", " ").replace("²", "^2").replace("⁴", "^4")
    text = re.sub("[₀-₉]+", lambda match: "_" + unicodedata.normalize("NFKC", match[0]), text)
    text = re.sub(r"\\?sigma|σ", "σ", text).replace("σ2", "σ^2")
    text = re.sub(r"([σA-Z])(\^2)?(?:_?hat|\u0302)", r"\\hat \1\2", text)
    text = re.sub(r"(?<![\\a-z])hat\(([σA-Z])\)", r"\\hat \1", text)
    name = rf"(?:σ|{_LETTER})(?:\s*[_^]\s*(?:{_BRACED}|\w))*"
    text = re.sub(rf"({_ACCENT})\s*\{{\s*({name})\s*\}}", r"\1 \2", text)
    return re.sub(rf"\{{\s*({_ACCENT}\s*{name})\s*\}}(?=\s*[_^])", r"\1", text)


def _bare(text: str) -> str:
    return re.sub(r"[\s{}]", "", text)


def _next_character(text: str, at: int) -> str:
    """The first from here on that is not a space; empty at the end."""
    return text[at:].lstrip()[:1]


def _other_sizes_error(text: str) -> FormulaError:
    return FormulaError(
        f"{text.strip()} may name the estimator at other sizes; write it at m and b, and put "
        "the sizes in the estimator, as in nbm.at(1/2)"
    )


def _check_label(mark: str, label: str, written: str) -> None:
    """A script must label the estimator, as in V_J or V_{m,b}, and not change it."""
    if mark == "^" and not _UPPER_LABEL.fullmatch(label):
        raise FormulaError(f"cannot read the power in {written.strip()}")
    for part in re.split("[,;]", label.strip("()")):
        scaled = re.fullmatch(r"[0-9.]+[mbn]|r[mbn]|[mbn]r|[mbn]\^.*", part)
        if scaled or re.search(r"[/+=−]|\\[dt]?frac|\\sqrt|\w\*|\b[mbn]-", part):
            raise _other_sizes_error(written)


def _arguments(letter: str, inside: str, written: str) -> list[str]:
    """Arguments must label the estimator too, as in A(f; b, m)."""
    listed = _ARGUMENT_SEPARATOR.split(re.sub(r"\s", "", inside))
    in_capitals = [x for x in listed if x[:1].isupper()]
    if any(x.startswith("V") or letter.islower() for x in in_capitals):
        raise FormulaError(f"{written.strip()} may be a function of the estimator")
    if len(set(listed)) < len(listed) or not all(map(_PLAIN_ARGUMENT.fullmatch, listed)):
        raise _other_sizes_error(written)
    return listed


class _LeftSide:
    def __init__(self, symbols: Iterable[sp.Symbol], latex: bool) -> None:
        self.symbols, self.latex = list(symbols), latex
        self.names: set[str] = set()

    def expression(self, text: str, depth: int) -> sp.Expr:
        """At depth 0 a function of moments; deeper, the random variable inside one."""
        if depth > MAX_NESTING:
            raise FormulaError(f"it is nested over {MAX_NESTING} deep")
        values: dict[sp.Symbol, sp.Expr] = {}
        parts, at = [], 0
        while at < len(text):
            found = self.moment(text, at, depth) or (depth and self.name(text, at))
            if found:
                mark = sp.Symbol(f"M_{len(values)}")
                values[mark], at = found
                parts.append(f"(M_{{{len(values) - 1}}})")
            elif text[at].isupper():
                raise FormulaError(f"{text[at]} is not inside a moment, or is no estimator's name")
            else:
                parts.append(str(_NOT_A_NAME.match(text, at)[0]))  # type: ignore[index]
                at += len(parts[-1])
        source = "".join(parts)
        unbraced = re.sub(r"M_\{(\d+)\}", r"M_\1", source)
        source = translate(source) if is_latex(unbraced) else unbraced
        read = evaluate(parse(source), [*self.symbols, *values], gammas=True)
        return read.xreplace(values | {n: m * b})

    def moment(self, text: str, at: int, depth: int) -> tuple[sp.Expr, int] | None:
        """The value of the E, Var, Cov, Bias or MSE that starts here, and where it ends."""
        if not (match := _OPERATOR.match(text, at)):
            return None
        operator, end = match["name"].lower(), match.end()
        if depth and operator == "v":
            return None  # inside a moment V is the estimator, and outside one its variance
        if _OPENER.match(text, end):
            inside, end = enclosed(text, end)
            variables = [self.expression(x, depth + 1) for x in _separated(inside)]
            if operator == "e" and variables != [_ESTIMATE] and _next_character(text, end) == "^":
                raise FormulaError("a power after E(…) may be inside or outside it; add brackets")
        else:
            variable, end = self.name(text, end) or (_ESTIMATE, end)
            variables = [variable]
            if _next_character(text, end) not in ("", "+", "-", "−", ")", "]", "}"):
                raise FormulaError(f"{match['name']} needs brackets around what it is taken of")
        if len(variables) != (2 if operator == "cov" else 1):
            raise FormulaError(f"{match['name']} has the wrong number of arguments")
        return _moment(operator, variables) ** int(_bare(match["power"] or "1")), end

    def name(self, text: str, at: int) -> tuple[sp.Expr, int] | None:
        """The power of the estimator whose name starts here, and where that ends."""
        head = _HEAD.match(text, at)
        if not head or re.match("sqrt|gamma|log|phi|pi", text[at:]):
            return None
        end, labels, powers = head.end(), [], []
        while script := _SCRIPT.match(text, end):
            end, label = script.end(), _bare(script["text"] or "'")
            if script["mark"] == "_" and not self.latex:
                rest = re.split(r"[^A-Za-z0-9]", text[end:])[0]
                end, label = end + len(rest), label + rest
            if script["mark"] == "^" and label.isdecimal():
                powers.append(int(label[:4]))
            else:
                _check_label(script["mark"], label, text[at:end])
                labels.append(label)
        letter = head["letter"]
        if letter == "σ" and not (head["accent"] or labels):
            return None
        if arguments := _ARGUMENTS.match(text, end):
            end = arguments.end()
            labels += _arguments(letter, arguments[1], text[at:end])
        self.names.add(" ".join([_bare(head[0]), *labels]))
        if len(self.names) > 1:
            raise FormulaError("it names more than one estimator, or has an unknown symbol")
        return _ESTIMATE ** _power(letter, powers), end


def _power(letter: str, written: list[int]) -> sp.Rational:
    """The power of the estimator. In σ̂² and S² the square is part of the name."""
    if len(written) > 1:
        raise FormulaError("a double power is ambiguous: add brackets")
    power = written[0] if written else 1
    if letter == "σ" or (letter in ("s", "S") and written):
        return sp.Rational(power, 2)
    if written and re.fullmatch(_GREEK, letter) and letter.islower():
        raise FormulaError(f"{letter}^{power} may be a name or a power; call the estimator V")
    return sp.Integer(power)


def _separated(text: str) -> list[str]:
    """The parts between the commas that no bracket encloses."""
    parts, start, at = [], 0, 0
    while at < len(text):
        if text[at] == ",":
            parts.append(text[start:at])
            start = at + 1
        at = enclosed(text, at)[1] if _OPENER.match(text, at) else at + 1
    return [*parts, text[start:]]


def _coefficients(variable: sp.Expr, degree: int) -> list[sp.Expr]:
    """The coefficients of 1, V, …, V^degree."""
    if not variable.has(_ESTIMATE):
        raise FormulaError("a moment is taken of something that is not the estimator")
    if not variable.is_polynomial(_ESTIMATE) or variable.diff(_ESTIMATE, degree + 1).expand() != 0:
        shown = plain(variable)
        raise FormulaError(f"this moment of {shown} does not follow from V's mean and variance")
    derivatives = (variable.diff(_ESTIMATE, k) / sp.factorial(k) for k in range(degree + 1))
    return [derivative.subs(_ESTIMATE, 0) for derivative in derivatives]


def _moment(operator: str, variables: list[sp.Expr]) -> sp.Expr:
    if operator == "e":
        constant, linear, square = _coefficients(variables[0], 2)
        return constant + linear * MEAN + square * (VARIANCE + MEAN**2)
    if operator in ("var", "v", "cov"):
        return _coefficients(variables[0], 1)[1] * _coefficients(variables[-1], 1)[1] * VARIANCE
    scale = variables[0] / _ESTIMATE
    if scale not in (1, 1 / sigma2):
        raise FormulaError("Bias and MSE are taken of V or V/σ², whose targets are σ² and 1")
    bias = scale * (MEAN - sigma2)
    return bias if operator == "bias" else bias**2 + scale**2 * VARIANCE
