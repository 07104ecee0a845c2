"""The callable itself: its arguments, and the choice of arithmetic at each point."""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.callables import double, multiprecision
from derivations.callables.source import write_source
from derivations.text.printing import latex
from numeric.display import printable
from numeric.series import with_mask


def compile(expr: Any, *symbols: sp.Symbol) -> "CompiledFunction":
    """A vectorised, picklable function of `symbols`, with relative error under 1e-10.

    Each point is evaluated in float64 together with a bound on its rounding error. Where the
    bound is too wide, the point is evaluated again in FLINT with as many digits as it needs.

    Parameters:
        expr: A SymPy expression.
        *symbols: The function's arguments, in order.

    Returns:
        A `CompiledFunction`, which takes numbers or arrays, by position or by name.

    Examples:
        >>> import tavc
        >>> from tavc.symbols import m, phi
        >>> f = tavc.compile((1 + phi**m) ** 2 - 1, phi, m)
        >>> round(float(f(0.5, 200)) / 0.5**200, 6)
        2.0
        >>> f(phi=0.5, m=[100, 200]).shape
        (2,)
    """
    if isinstance(expr, Real):
        expr = sp.sympify(expr, strict=True)
    if not isinstance(expr, sp.Expr) or expr.is_Matrix:
        raise TypeError(f"expr must be a scalar SymPy expression such as 1/m, got {expr!r}")
    for symbol in symbols:
        if not isinstance(symbol, sp.Symbol):
            raise TypeError(
                f"symbols must be SymPy symbols, as in compile(expr, m, b), got {symbol!r}"
            )
    names = [symbol.name for symbol in symbols]
    if len(set(names)) < len(names):
        raise ValueError(f"symbols must have distinct names, got {names}")
    if unlisted := sorted(map(str, expr.free_symbols - set(symbols))):
        message = f"expr depends on {', '.join(unlisted)}: list each in symbols or substitute it"
        if set(unlisted) & set(names):
            message += " (symbols that share a name differ if their assumptions do)"
        raise ValueError(message)
    if unknown := expr.atoms(AppliedUndef, sp.Derivative, sp.Order):
        raise ValueError(f"expr contains {unknown.pop()}, which has no numeric value; replace it")
    return CompiledFunction(expr, symbols)


@printable
class CompiledFunction:
    """What `compile` returns. `.source` is the float64 code that it runs."""

    _tolerance = double.TOLERANCE

    def __init__(self, expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> None:
        self.expr = expr
        self.symbols = symbols
        self.source = write_source(expr, symbols)
        self._names = [symbol.name for symbol in symbols]

    def __repr__(self) -> str:
        return f"compile({', '.join([str(self.expr), *self._names])})"

    def _repr_latex_(self) -> str:
        arguments = ", ".join(map(latex, self.symbols))
        return rf"$\displaystyle ({arguments}) \mapsto {latex(self.expr)}$"

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        """The value: a float if every argument is a scalar, and otherwise a float64 array.

        A point at which any argument is masked is not evaluated, and is masked in the result.
        """
        arrays = self._bind(args, kwargs)
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = {name: array.shape for name, array in zip(self._names, arrays, strict=True)}
            raise ValueError(f"arguments must broadcast together, got shapes {shapes}") from None
        if not any(map(np.ma.isMaskedArray, arrays)):
            return self._evaluate(arrays, shape)
        seen = np.ones(shape, bool)
        for array in arrays:
            seen &= ~np.ma.getmaskarray(array)
        values = np.ma.masked_array(np.zeros(shape), ~seen)
        if seen.any():
            visible = [np.broadcast_to(np.ma.getdata(array), shape)[seen] for array in arrays]
            values[seen] = self._evaluate(visible, visible[0].shape)
        return values if shape else values[()]

    def _evaluate(self, arrays: list[np.ndarray], shape: tuple[int, ...]) -> Any:
        values, doubtful = double.evaluate(self.source, arrays, shape, self._tolerance)
        if doubtful:
            columns = [np.broadcast_to(array, shape).flat[doubtful].tolist() for array in arrays]
            points = list(zip(*columns, strict=True)) if columns else [()]
            known = {point: self._precisely(point) for point in dict.fromkeys(points)}
            values[doubtful] = [known[point] for point in points]
        return values.reshape(shape) if shape else float(values[0])

    def _bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[np.ndarray]:
        rest = self._names[len(args) :]
        if len(args) > len(self._names) or set(kwargs) != set(rest):
            raise TypeError(
                f"expected one value for each of {self._names}, "
                f"got {len(args)} by position and {list(kwargs)} by name"
            )
        given = [*args, *(kwargs[name] for name in rest)]
        return [_real_array(name, value) for name, value in zip(self._names, given, strict=True)]

    def _precisely(self, point: Sequence[Any]) -> float:
        try:
            exact = dict(zip(self.symbols, map(_fraction, point), strict=True))
            return multiprecision.evaluate(self.expr, exact)
        except (ArithmeticError, ValueError) as error:
            where = ", ".join(f"{name}={x}" for name, x in zip(self._names, point, strict=True))
            raise ValueError(f"cannot evaluate at ({where}): {error}") from None


def coarse(function: CompiledFunction) -> CompiledFunction:
    """The function to six digits, for ranking the points of a grid. It seldom needs FLINT."""
    function = copy(function)
    function._tolerance = 1e-6
    return function


def _real_array(name: str, value: Any) -> np.ndarray:
    array = with_mask(value)
    visible = array.compressed() if isinstance(array, np.ma.MaskedArray) else array.flat
    if array.dtype.kind in "biuf" or all(isinstance(x, Real | sp.Float) for x in visible):
        return array
    raise TypeError(f"{name} must be a real number or an array of them, got {value!r}")


def _fraction(x: Any) -> Fraction:
    if isinstance(x, Rational):
        return Fraction(int(x.numerator), int(x.denominator))
    if x != x or abs(x) == np.inf:
        raise ValueError("every argument must be finite")
    if hasattr(x, "as_integer_ratio"):
        return Fraction(*x.as_integer_ratio())
    return _fraction(sp.Rational(sp.sympify(x, strict=True)))
