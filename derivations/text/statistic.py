"""The statistic of one batch, as an expression in observations, means and sums."""

import re
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.text.formulas import Reader, parameters
from derivations.text.latex import BRACKETS, NEWLINE, OPERATORS, Translator, without_layout
from derivations.text.syntax import Call, FormulaError, Name, Node, children, parse

_DATUM = re.compile(r"(?P<before>[a-z]*)(?P<kind>Ybar|Y)(?:_(?P<place>[A-Za-z]|[0-9]+|))?")
_BAR = re.compile(
    r"\\(?:bar|overline|widebar)\s*(?:\{\s*Y\s*(?P<inner>_\s*(?:\w|\{[^{}]*\}))?\s*\}|Y)|Ybar|Ȳ"
)
_BARE_WORD = re.compile(
    r"(?<![\\A-Za-z])(sum|sqrt|exp|cosh?|sin[hc]?|tan|log|abs|min|max|pi|si?gn)\b"
)
_FUNCTION = re.compile(
    r"(?:(?<![\\A-Za-z_])(?P<name>[fghwA-DF-X]|phi|psi|omega)|\\(?:var)?(?P<greek>phi|psi|omega))"
    r"(?:[_^](?:\w|\{\w+\}))*\s*(?:\\(?:left|[bB]igg?l?))?[(\[][^()\[\]Y]*[()\[\]]"
)
"""A letter that is mostly a function's name, and then a bracket with no data in it."""
_WORD = re.compile(r"\\(?:operatorname\*?|math[a-z]+|text[a-z]*|mbox)\s*\{\s*([A-Za-z]{2,}|E)\s*\}")


class _Part(sp.Function):
    """A part of a statistic, which prints as it is typed."""

    is_number = False
    is_commutative = True

    def _sympystr(self, printer: Any) -> str:
        return self._typed(printer)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._typeset(printer) + ("" if exp is None else f"^{{{exp}}}")


class Datum(_Part):
    """An observation or a mean."""

    letter, typeset = "", ""

    def _typed(self, printer: Any) -> str:
        if not self.args:
            return self.letter
        place = printer._print(self.args[0])
        return f"{self.letter}_{place}" if len(place) == 1 else f"{self.letter}_{{{place}}}"

    def _typeset(self, printer: Any) -> str:
        return self.typeset + "".join(f"_{{{printer._print(place)}}}" for place in self.args)


class Observation(Datum):
    """Y_k, where k counts from 1 within the batch."""

    letter, typeset = "Y", "Y"


class Mean(Datum):
    """The mean of the batch's first k observations."""

    letter, typeset = "Ybar", r"\bar Y"


class RunMean(Datum):
    """The mean of the whole run."""

    letter, typeset = "Ybar", r"\bar Y"


class Total(_Part):
    """Total(term, k, low, high) is the sum of the term over k; 0 if high < low."""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[1]}

    def _typed(self, printer: Any) -> str:
        return f"sum({', '.join(map(printer._print, self.args))})"

    def _typeset(self, printer: Any) -> str:
        term, index, low, high = map(printer._print, self.args)
        term = rf"\left({term}\right)" if self.args[0].is_Add else term
        return rf"\left[\sum_{{{index}={low}}}^{{{high}}} {term}\right]"


def indices(expr: sp.Expr) -> list[sp.Symbol]:
    """The indices of the sums around an expression that it depends on."""
    return sorted((x for x in expr.free_symbols if x.is_integer), key=sp.default_sort_key)


def read_statistic(text: str) -> sp.Expr:
    r"""The expression that LaTeX or plain text stands for, with n written as m·b.

    >>> read_statistic(r"\sum_{k=1}^m k \bar Y_k") == read_statistic("sum(k Ybar_k, k, 1, m)")
    True
    """
    if not isinstance(text, str):
        raise TypeError(f'statistic must be text such as "m(Ybar_m - Ybar)^2", got {text!r:.60}')
    if re.search(r"[\a\b\f\v]|\right|\times", text):
        raise FormulaError(
            r'the statistic has a control character where \bar or \frac was meant; write r"..."'
        )
    try:
        tree = parse(_as_plain(text))
        return _StatisticReader(tree).value(tree).xreplace({symbols.n: symbols.m * symbols.b})
    except FormulaError as error:
        raise FormulaError(f"statistic: {error}") from None
    except RecursionError:
        raise FormulaError("the statistic is nested too deeply") from None


def _as_plain(text: str) -> str:
    text = text.replace("Y\N{COMBINING MACRON}", "Ȳ").replace("Y\N{COMBINING OVERLINE}", "Ȳ")
    if call := _FUNCTION.search(text):
        name = call["name"] or call["greek"]
        raise FormulaError(
            f"{name}(...) looks like a function; write its formula in its place, or "
            f"{name}*(...) for a parameter"
        )
    if word := _WORD.search(text) or re.search(r"(?<![A-Za-z\\])(E)(?![A-Za-z])", text):
        raise FormulaError(f"cannot read {word[1]}; write the statistic itself, in full")
    if re.search(r"Y_\s*\{\s*(\\left)?[(\[][^()]*[)\]]\s*\}", text):
        raise FormulaError(
            "Y_{(k)} is an order statistic, which is not linear; Y_k is in time order"
        )
    if not re.search(r"[\\$]", text):
        return text.replace("Ȳ", "Ybar").replace("{", "(").replace("}", ")")
    if word := _BARE_WORD.search(text):
        raise FormulaError(rf"in LaTeX, {word[0]} is a product of letters; write \{word[0]}")
    text = _BAR.sub(lambda match: " Ȳ" + (match["inner"] or ""), without_layout(text))
    text = re.sub(r"\\(?:no)?limits(?![A-Za-z])", " ", text)
    text = re.sub(r"\\ell(?![A-Za-z])", "l", text)
    return " ".join(_StatisticTranslator(text).items(""))


class _StatisticTranslator(Translator):
    """Adds sums, subscripts on the data, sin² x, and min and max."""

    def scripted(self, token: str) -> str:
        if token == r"\sum":
            return self.total()
        if token in ("Y", "Ȳ"):
            scripts = self.scripts()
            if self.tokens[-1].isdecimal():
                raise FormulaError("a subscript or power of several digits needs braces")
            name = "Y" if token == "Y" else "Ybar"
            datum = f"({name}_({scripts['_']}))" if "_" in scripts else f"({name})"
            return f"{datum}^({scripts['^']})" if "^" in scripts else datum
        if token in (r"\sin", r"\cos") and self.peek() == "^":
            if not (power := self.scripts()["^"]).isdecimal():
                raise FormulaError(f"a power of {token} must be a whole number")
            return f"({super().scripted(token)})^{power}"
        if token in (r"\min", r"\max") and self.peek() in BRACKETS:
            closer = BRACKETS[self.take()]
            extreme = f"{token[1:]}({' '.join(self.items(','))}, {' '.join(self.items(closer))})"
            return f"{extreme}^({self.scripts()['^']})" if self.peek() == "^" else extreme
        return super().scripted(token)

    def scripts(self) -> dict[str, str]:
        found: dict[str, str] = {}
        while (mark := self.peek()) in ("^", "_") and mark not in found:
            found[mark] = self.argument(self.take())
        return found

    def total(self) -> str:
        """A sum reaches to the next + or − outside brackets."""
        usage = FormulaError(r"a sum needs its index and both bounds, as in \sum_{k=1}^m")
        high = self.argument(self.take()) if self.peek() == "^" else None
        if (self.take(), self.take()) != ("_", "{"):
            raise usage
        names = [self.atom(self.take())]
        while (mark := self.take()) == ",":
            names.append(self.atom(self.take()))
        if mark != "=":
            raise usage
        low = " ".join(self.items("}"))
        if high is None and (high := self.scripts().get("^")) is None:
            raise usage
        factors: list[str] = []
        ends = ("", "}", NEWLINE, r"\over", *BRACKETS.values())
        while (token := self.peek()) not in ends:
            if OPERATORS.get(token) in ("+", "-") and factors and factors[-1] not in OPERATORS:
                break
            self.take()
            factors.append(OPERATORS[token] if token in OPERATORS else self.scripted(token))
        if not factors:
            raise FormulaError("a sum has no term")
        term = " ".join(factors)
        for name in reversed(names):
            term = f"sum({term}, {name}, {low}, {high})"
        return term


def _index_names(node: Node) -> set[str]:
    match node:
        case Call("sum", (term, Name(name), *_)):
            return {name} | _index_names(term)
    return set().union(*map(_index_names, children(node)))


class _StatisticReader(Reader):
    def __init__(self, tree: Node) -> None:
        self.index_names = _index_names(tree)
        free = [x for x in parameters(tree) if x.name not in self.index_names and x.name[0] != "Y"]
        for symbol in free:
            if symbol.name == "t":
                raise FormulaError("a statistic has no t; write the place in the batch as k/m")
            if symbol.name[0] in "XZ":
                raise FormulaError(f"the data are written Y_k, and not with {symbol.name[0]}")
        super().__init__([symbols.m, symbols.b, symbols.n, *free], gammas=False)

    def unknown(self, name: str, position: int = 0, called: bool = False) -> FormulaError:
        if name in self.index_names:
            return FormulaError(f"{name} stands outside its sum; put brackets around the term")
        if len(name) == 1:
            return FormulaError(f"{name} is not the index of a sum around it")
        return super().unknown(name, position, called)

    def split(self, node: Any) -> list[str]:
        if match := _DATUM.fullmatch(node.name):
            before = super().split(Name(match["before"])) if match["before"] else []
            return [*before, node.name.removeprefix(match["before"])]
        return ["sum"] if node.name == "sum" else super().split(node)

    def multiplies(self, node: Any) -> bool:
        return node.name != "sum" and not node.name.endswith("_") and super().multiplies(node)

    def run(self, node: Any) -> list[sp.Expr]:
        if node.name == "sum":
            return [self.total(node)]
        if not (match := _DATUM.fullmatch(node.name)):
            return super().run(node)
        before = super().run(Name(match["before"])) if match["before"] else []
        bracket = [self.value(arg) for arg in node.args] if isinstance(node, Call) else []
        if len(bracket) > 1 or (match["place"] == "" and not bracket):
            raise FormulaError("a subscript is one place, as in Y_k or Y_{m-k+1}", node.position)
        if match["place"] is None:
            if match["kind"] == "Y" or (bracket and not bracket[0].has(Datum)):
                raise FormulaError(f"{match['kind']} needs a subscript, as in {match['kind']}_k")
            return [*before, RunMean(), *bracket]
        place = self.value(parse(match["place"])) if match["place"] else bracket.pop()
        if match["kind"] == "Y":
            return [*before, Observation(place), *bracket]
        whole_run = place in (symbols.n, symbols.m * symbols.b)
        return [*before, RunMean() if whole_run else Mean(place), *bracket]

    def total(self, node: Node) -> sp.Expr:
        match node:
            case Call(_, (term, Name(name), low, high), ()) if name not in ("m", "b", "n", "Y"):
                bounds, outer = (self.value(low), self.value(high)), self.names
                # An index that hides an outer one gets a name of its own.
                own = name
                while own in outer or (own != name and own in self.index_names):
                    own += "0"
                index = sp.Symbol(own, integer=True)
                self.names = outer | {name: index, own: index}
                summand = self.value(term)
                self.names = outer
                return Total(summand, index, *bounds)
        raise FormulaError(
            "a sum is sum(term, k, low, high), with an index other than m, b and n", node.position
        )
