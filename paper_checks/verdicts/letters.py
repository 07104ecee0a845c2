"""An author's letters, and formulas in tavc's symbols written again in them."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import sympy as sp

from derivations.symbols import b, m, n, sigma2
from derivations.text.printing import latex, plain
from paper_checks.verdicts.typeset import identifier, readable

Letters = Mapping[sp.Symbol, sp.Expr]
"""What each of tavc's symbols is in an author's letters, such as {m: L + 1}."""


class Letter(sp.Symbol):
    r"""A real symbol that is typeset as the LaTeX that is its name.

    >>> half = Letter(r"\Omega^{(1)}") / (2 * Letter("b_N"))
    >>> print(plain(half), latex(half))
    Ω⁽¹⁾/(2b_N) \frac{\Omega^{(1)}}{2 b_N}
    """

    def __new__(cls, latex: str, **assumptions: bool) -> Self:
        return super().__new__(cls, latex, **(assumptions or {"real": True}))

    def _latex(self, printer: Any) -> str:
        return self.name.strip()

    def _sympystr(self, printer: Any) -> str:
        return identifier(self.name)

    def _typed(self, printer: Any) -> str:
        is_unicode = printer.doprint(sp.pi) == "π"
        return readable(self.name) if is_unicode else identifier(self.name)


class Entry(Letter):
    """An entry of the symmetric matrix that a scalar symbol stands for in a series of vectors.

    >>> plain(Entry(sigma2, "j", "i") ** 2)
    'Σ_ij²'
    """

    of: sp.Symbol
    place: tuple[str, str]

    def __new__(cls, of: sp.Symbol, i: str, j: str) -> Self:
        first, second = sorted((i, j))
        name = _indexed(r"\Sigma" if of == sigma2 else latex(of), (first, second))
        entry = super().__new__(cls, name)
        entry.of, entry.place = of, (first, second)
        return entry

    def __getnewargs_ex__(self) -> tuple[tuple, dict]:
        return (self.of, *self.place), {}

    def written(self, letters: Letters) -> sp.Expr:
        """As an entry of the author's matrix, if they have a letter for that."""
        factor, matrix = sp.S(letters.get(self.of, 1)).as_coeff_Mul()
        if not isinstance(matrix, Letter):
            return self
        return factor * Letter(_indexed(matrix.name, self.place))


def _indexed(matrix: str, place: tuple[str, str]) -> str:
    index = ("" if len(place[0] + place[1]) == 2 else ",").join(place)
    head, mark, script = matrix.rpartition("_")
    if "^" in script and mark:
        return f"({matrix})_{{{index}}}"
    script = script[1:-1] if script.startswith("{") else script
    return f"{head}_{{{script},{index}}}" if mark else f"{matrix}_{{{index}}}"


def completed(letters: Letters, used: Iterable[sp.Symbol], taken: Iterable[sp.Symbol] = ()) -> dict:
    """With the third size if two have letters, and a tilde on each symbol that an author's hides.

    `taken` are letters of theirs that stand for none of tavc's symbols.
    """
    whole = {x: sp.S(value) for x, value in letters.items()}
    for size, value in {b: n / m, m: n / b, n: m * b}.items():
        if size not in whole and value.free_symbols <= set(whole):
            whole[size] = value.xreplace(whole)
    used = set(used)
    whole |= {x: x.written(letters) for x in used - set(whole) if isinstance(x, Entry)}
    theirs = {*taken}.union(*(x.free_symbols for x in whole.values()))
    looks = {_look(x) for x in theirs}
    for symbol in sorted(used - set(whole), key=str):
        if _look(symbol) in looks and not isinstance(symbol, Letter):
            free = (x for x in _marked(symbol) if _look(x) not in looks)
            whole[symbol] = next(free)
    return whole


def _look(symbol: sp.Symbol) -> str:
    """σ and σ² look alike, and so do the two ways to write φ."""
    return plain(symbol).removesuffix("²").replace("ϕ", "φ")


def _marked(symbol: sp.Symbol) -> Iterable[Letter]:
    text = latex(symbol)
    end = min((text.index(x) for x in "_^" if x in text), default=len(text))
    for accent in (r"\tilde", r"\check", r"\breve", r"\dot", r"\bar", r"\hat"):
        yield Letter(f"{accent}{{{text[:end]}}}{text[end:]}")


def rewritten(expr: sp.Basic, letters: Letters) -> sp.Basic:
    """The formula in these letters, term by term, with no fraction inside a fraction.

    >>> size, length = Letter("L"), Letter("T")
    >>> plain(rewritten(1 / (b - 1) + 1 / (m * b), {m: size, b: length / size, n: length}))
    'L/(T − L) + 1/T'
    """
    if not isinstance(expr, sp.Expr) or not expr.has(*letters):
        return expr.xreplace(letters)
    if n in letters:
        expr = expr.replace(lambda x: x.is_Mul, _with_run_length)
    compound = [x for x, value in letters.items() if _is_compound(sp.S(value))]
    terms = []
    for term in sp.Add.make_args(expr):
        parts = (_factor(x, letters, compound) for x in sp.Mul.make_args(term))
        terms.append(sp.Mul(*(y for x in parts for y in sp.Mul.make_args(x))))
    return sp.Add(*map(_under_one_root, terms))


def _is_compound(value: sp.Expr) -> bool:
    return value.is_Add or not value.is_polynomial()


def _under_one_root(term: sp.Expr) -> sp.Expr:
    """(3Γ²N/2)^(1/3), which SymPy would have as a product of four roots."""
    factors = sp.Mul.make_args(term)
    roots = [x for x in factors if x.is_Pow and x.exp.is_Rational and not x.exp.is_Integer]
    if len(roots) < 2 or all(x.is_number for x in roots):
        return term
    order, number = sp.ilcm(*(x.exp.q for x in roots)), term.as_coeff_Mul()[0]
    inside = sp.Mul(abs(number) ** order, *(x.base ** (x.exp * order) for x in roots))
    rest = sp.Mul(*(x for x in factors if x not in roots)) / abs(number)
    root = sp.Pow(inside, sp.Rational(1, order), evaluate=False)
    return root if rest == 1 else sp.Mul(*sp.Mul.make_args(rest), root, evaluate=False)


def _factor(factor: sp.Expr, letters: Letters, compound: list[sp.Symbol]) -> sp.Expr:
    base, exponent = factor.as_base_exp()
    if not (base.is_Add and base.has(*compound) and exponent.is_Integer):
        return factor.xreplace(letters)
    top, bottom = sp.together(base.xreplace(letters)).as_numer_denom()
    return sp.factor_terms(top.expand()) ** exponent / bottom**exponent


def _with_run_length(product: sp.Expr) -> sp.Expr:
    """n for each m·b."""
    powers = product.as_powers_dict()
    i, j = sp.S(powers[m]), sp.S(powers[b])
    if not (i.is_Rational and j.is_Rational and i * j > 0):
        return product
    return product * (n / (m * b)) ** min(i, j, key=abs)


def solved(values: Mapping[sp.Symbol, sp.Expr], letters: Letters) -> dict[sp.Expr, sp.Expr]:
    """Values of tavc's symbols as values of the author's letters, as far as they settle those.

    >>> solved({m: 24, b: 4}, {m: Letter("L") + 1, b: Letter("T") / (Letter("L") + 1)})
    {L: 23, T: 96}
    """
    found: dict[sp.Expr, sp.Expr] = {}
    sides = [(sp.S(x).xreplace(letters), sp.S(value)) for x, value in values.items()]
    for side, value in sorted(sides, key=lambda x: len(x[0].free_symbols)):
        unknown = (rest := sp.S(side.xreplace(found))).free_symbols
        equation = sp.together(rest - value).as_numer_denom()[0]
        line = equation.as_poly(*unknown) if len(unknown) == 1 else None
        if line is not None and line.degree() == 1:
            found[line.gen] = -line.TC() / line.LC()
        elif unknown:
            factor, rest = rest.as_coeff_Mul()
            found[rest] = value / factor
    return found
