"""The parts that a statistic is made of: observations, means and sums."""

import sympy as sp
from sympy.printing.printer import Printer

from derivations.symbols import b, m, n


class _Part(sp.Function):
    """A part of a statistic, which prints as it is typed."""

    is_number = False
    is_commutative = True

    def _sympystr(self, printer: Printer) -> str:
        return self._typed(printer)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        return self._typeset(printer) + ("" if exp is None else f"^{{{exp}}}")


class Datum(_Part):
    """An observation or a mean."""

    letter, typeset = "", ""

    def _typed(self, printer: Printer) -> str:
        if not self.args:
            return self.letter
        place = printer._print(self.args[0])
        return f"{self.letter}_{place}" if len(place) == 1 else f"{self.letter}_{{{place}}}"

    def _typeset(self, printer: Printer) -> str:
        return self.typeset + "".join(f"_{{{printer._print(place)}}}" for place in self.args)


class Observation(Datum):
    """Y_k, where k counts from 1 within the batch, or within the run."""

    letter, typeset = "Y", "Y"


class Mean(Datum):
    """The mean of the first k observations."""

    letter, typeset = "Ybar", r"\bar Y"


class RunMean(Datum):
    """The mean of the whole run."""

    letter, typeset = "Ybar", r"\bar Y"


class Total(_Part):
    """Total(term, k, low, high) is the sum of the term over k; 0 if high < low."""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(arg.free_symbols for arg in self.args)) - {self.args[1]}

    def _typed(self, printer: Printer) -> str:
        return f"sum({', '.join(map(printer._print, self.args))})"

    def _typeset(self, printer: Printer) -> str:
        term, index, low, high = map(printer._print, self.args)
        term = rf"\left({term}\right)" if self.args[0].is_Add else term
        return rf"\left[\sum_{{{index}={low}}}^{{{high}}} {term}\right]"


def indices(expr: sp.Expr) -> list[sp.Symbol]:
    """The indices of the sums around an expression that it depends on."""
    return sorted((x for x in expr.free_symbols if x.is_integer), key=sp.default_sort_key)


def with_n(expr: sp.Expr) -> sp.Expr:
    """With n for m·b, as a formula for the whole run is written."""
    return expr.subs(m * b, n)


def uncentred(expr: sp.Expr) -> sp.Expr:
    """The statistic with 0 for the mean of the run, which is what it is on centred data."""
    plain = expr.xreplace({RunMean(): sp.S.Zero})
    return plain.replace(lambda x: isinstance(x, Total) and x.args[0] == 0, lambda _: sp.S.Zero)


def centred(expr: sp.Expr) -> sp.Expr:
    """The statistic, taken on the data less the mean of the run."""
    plain = uncentred(expr)
    return plain.xreplace({datum: datum - RunMean() for datum in plain.atoms(Datum)})
