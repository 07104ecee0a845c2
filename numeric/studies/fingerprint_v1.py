"""The digest in results files of version 1. Any change here refuses files that users hold."""

import hashlib
import inspect
from dataclasses import fields, is_dataclass
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np


def fingerprint_v1(value: Any) -> str:
    return hashlib.sha256(repr(_parts(value, ())).encode()).hexdigest()[:32]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))


def _function(function: FunctionType, outermost: bool) -> list[Any]:
    """Its code and the values that it uses. One imported from elsewhere is known by its name."""
    if not outermost and function.__module__ != "__main__" and "<" not in function.__qualname__:
        return [function.__qualname__]
    scope = function.__globals__
    used = {name: scope[name] for name in _names(function.__code__) if name in scope}
    cells = []
    for cell in function.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # Not assigned yet.
            cells.append(None)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]


def _parts(value: Any, within: tuple[int, ...]) -> Any:
    if id(value) in within or len(within) > 24:
        return "..."

    def each(items: Any) -> list[Any]:
        return [_parts(item, (*within, id(value))) for item in items]

    match value:
        case list() | tuple():
            return each(value)
        case dict():
            return sorted(map(repr, each(list(value.items()))))
        case set() | frozenset():
            return sorted(map(repr, each(value)))
        case np.ndarray():
            data = each(value.flat) if value.dtype.hasobject else value.tobytes()
            return [value.shape, value.dtype.str, data]
        case CodeType():
            return [value.co_code, value.co_names, each(value.co_consts)]
        case FunctionType():
            return each(_function(value, not within))
        case MethodType():
            return each([value.__func__, value.__self__])
        case partial():
            return each([value.func, value.args, value.keywords])
        case type() if value.__module__ == "__main__":
            return [value.__name__, each(filter(inspect.isfunction, vars(value).values()))]
        case type() | ModuleType():
            return value.__name__
    if is_dataclass(value):
        return each([type(value), *(getattr(value, field.name, None) for field in fields(value))])
    if " at 0x" not in (text := repr(value)):
        return text
    state = getattr(value, "__dict__", {})
    return each([type(value), getattr(value, "__wrapped__", state)])
