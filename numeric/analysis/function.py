"""A function of the columns' means, given as text: its value and gradient. It is never run."""

import ast
import math
import re
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from numeric.routines.blocks import Floats

MAX_LENGTH = 2000
_Value = tuple[float, Floats]
_FUNCTIONS: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {
    "log": (math.log, lambda x: 1 / x),
    "ln": (math.log, lambda x: 1 / x),
    "log10": (math.log10, lambda x: 1 / (x * math.log(10))),
    "exp": (math.exp, math.exp),
    "sqrt": (math.sqrt, lambda x: 0.5 / math.sqrt(x)),
    "abs": (abs, lambda x: x / abs(x)),
    "sin": (math.sin, math.cos),
    "cos": (math.cos, lambda x: -math.sin(x)),
    "tan": (math.tan, lambda x: math.cos(x) ** -2),
    "atan": (math.atan, lambda x: 1 / (1 + x * x)),
    "tanh": (math.tanh, lambda x: 1 - math.tanh(x) ** 2),
}
"""Each function, and its derivative."""
_CONSTANTS = {"pi": math.pi, "e": math.e}


def _marked(text: str, names: Sequence[Hashable]) -> str:
    """The text with _0, _1, … for the columns. The longest name that fits is the one meant."""
    bare = [f"x{name}" if isinstance(name, int | np.integer) else str(name) for name in names]
    quoted = [str(name) for name in names]

    def mark(match: re.Match) -> str:
        known, name = (quoted, match[2]) if match[1] else (bare, match[0])
        if known.count(name) != 1:
            raise ValueError(f"{known.count(name)} columns are named {name!r}")
        return f" _{known.index(name)} "

    words = sorted((x for x in bare if x and not re.fullmatch(r"[\d.\s]+", x)), key=len)
    either = "|".join(map(re.escape, reversed(words))) or "(?!)"
    if re.search(r"(?<![\w.])_\d", re.sub(rf"([`'\"]).*?\1|{either}", " ", text)):
        raise ValueError("a name that starts with _ is not a column")
    pattern = rf"([`'\"])(.*?)\1|(?<![\w.])(?:{either})(?![\w.]|\s*\()"
    return re.sub(pattern, mark, text).replace("^", "**").replace("−", "-").strip()


def _power(base: _Value, exponent: _Value) -> _Value:
    value = math.pow(base[0], exponent[0])
    slope = base[1] * (exponent[0] * math.pow(base[0], exponent[0] - 1) if base[1].any() else 0)
    return value, slope + (exponent[1] * value * math.log(base[0]) if exponent[1].any() else 0)


def _value(node: ast.AST, means: Floats, names: Sequence[Hashable]) -> _Value:
    match node:
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            return float(number), np.zeros(len(means))
        case ast.Name(name) if name in _CONSTANTS:
            return _CONSTANTS[name], np.zeros(len(means))
        case ast.Name(name) if re.fullmatch(r"_\d+", name):
            return float(means[int(name[1:])]), np.eye(1, len(means), int(name[1:]))[0]
        case ast.Name(name):
            shown = ", ".join(f"x{x}" if isinstance(x, int) else repr(x) for x in names[:12])
            raise LookupError(f"{name!r} is not a column; they are {shown}")
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            x, dx = _value(operand, means, names)
            return (-x, -dx) if isinstance(sign, ast.USub) else (x, dx)
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            x, dx = _value(argument, means, names)
            return _FUNCTIONS[name][0](x), dx * (_FUNCTIONS[name][1](x) if dx.any() else 0)
        case ast.BinOp(left, operator, right):
            (x, dx), (y, dy) = (_value(side, means, names) for side in (left, right))
            match operator:
                case ast.Add():
                    return x + y, dx + dy
                case ast.Sub():
                    return x - y, dx - dy
                case ast.Mult():
                    return x * y, dx * y + x * dy
                case ast.Div():
                    return x / y, (dx - x / y * dy) / y
                case ast.Pow():
                    return _power((x, dx), (y, dy))
    raise LookupError(f"it may have columns, numbers, + - * / ^ and {', '.join(_FUNCTIONS)}")


def evaluate(text: str, names: Sequence[Hashable], means: Floats) -> _Value:
    """The value at the means, and the gradient there.

    >>> evaluate("a/b", ["a", "b"], np.array([1.0, 2.0]))
    (0.5, array([ 0.5 , -0.25]))
    """
    if not isinstance(text, str):
        raise TypeError(f'the function must be text such as "a/b", got {text!r:.60}')
    where = f"cannot read {text!r:.80}"
    if len(text) > MAX_LENGTH:
        raise ValueError(f"{where}: it has over {MAX_LENGTH} characters")
    try:
        tree = ast.parse(_marked(text, names), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        advice = "write * for a product, and put an odd name in `backticks`"
        raise ValueError(f"{where} as a formula; {advice}") from None
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    try:
        with np.errstate(all="raise", under="ignore"):
            value, gradient = _value(tree.body, means, names)
    except (LookupError, RecursionError) as error:
        raise ValueError(f"{where}: {error}") from None
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r:.80} has no finite value and slope at the columns' means")
    return value, gradient
