"""A digest of a procedure or a process that is the same in every run of a program.

A pickle will not do: it holds file names, line numbers, caches and the order of sets, and it knows
an imported class only by name. How far the digest looks into code depends on whose it is:

- the user's: all of its code, and every value and class attribute that the code can reach;
- an installed package's: names, the state of objects, and the public constants of classes;
- Python's: names, and the state of objects;
- tavc's: public names and `repr`, so that no change to its insides refuses a results file.
"""

import copyreg
import dis
import hashlib
import random
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, partial, partialmethod
from importlib import import_module
from importlib.util import find_spec, resolve_name
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, Literal

import numpy as np

from numeric.sequential.result import NearZero

_TAVC = ("tavc", "paper_checks", "derivations", "numeric")
_SCALARS = (type(None), bool, int, float, complex, str, bytes)
_MAX_DEPTH = 64

Owner = Literal["user", "installed", "python", "tavc"]


def fingerprint(value: Any) -> str:
    return _Walk().digest(value)


def _owner(module: str | None, file: str | None = None) -> Owner:
    package = str(module).partition(".")[0]
    if package in _TAVC:
        return "tavc"
    file = file or getattr(sys.modules.get(package), "__file__", None)
    if file and {"site-packages", "dist-packages"} & set(PurePath(file).parts):
        return "installed"
    beside_python = not file or PurePath(file).is_relative_to(PurePath(random.__file__).parent)
    return "python" if package in sys.stdlib_module_names and beside_python else "user"


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that the code may read, with `getattr` or without."""
    words = (word for part in _codes(code) for word in (*part.co_names, *part.co_consts))
    return {word for word in words if isinstance(word, str) and not word.startswith("__")}


def _imported_inside(function: FunctionType) -> Iterator[ModuleType]:
    """The user's modules that the function imports when it runs."""
    for code in _codes(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        # An import's count of leading dots is loaded two steps before it.
        for dots, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(Exception):  # The procedure will report it, if it gets that far.
                    package = function.__globals__.get("__package__")
                    name = resolve_name("." * dots.argval + step.argval, package)
                    spec = find_spec(name.partition(".")[0])
                    if spec and _owner(name, spec.origin if spec.has_location else None) == "user":
                        yield import_module(name)


def _is_constant(value: Any) -> bool:
    if type(value) is dict:
        value = list(value.items())
    if type(value) in (tuple, list, set, frozenset):
        return all(map(_is_constant, value))
    return isinstance(value, (*_SCALARS, np.number, np.ndarray))


def _settings(scope: Any, names: Iterable[str]) -> dict[str, Any]:
    """The public constants and classes among these names."""
    public = {name: scope[name] for name in names if name in scope and not name.startswith("_")}
    return {name: x for name, x in public.items() if _is_constant(x) or isinstance(x, type)}


def _as_read(value: Any, names: set[str], within: tuple[ModuleType, ...] = ()) -> Any:
    """A module as those of its attributes that have these names; anything else as it is."""
    if not isinstance(value, ModuleType):
        return value
    scope, owner = vars(value), _owner(value.__name__)
    if owner == "user" and value not in within:
        read = sorted(names & scope.keys())
        return {name: _as_read(scope[name], names, (*within, value)) for name in read}
    if owner == "installed" and "__getattr__" not in scope:  # which would load names as it goes
        return [value.__name__, _settings(scope, sorted(names))]
    return value.__name__.partition(".")[0] if owner == "tavc" else value.__name__


def _function(function: FunctionType, outermost: bool) -> list[Any]:
    scope, names = function.__globals__, _names(function.__code__)
    owner = _owner(scope.get("__name__"))
    if owner == "tavc":
        return [function.__name__]
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # Not assigned yet.
            cells.append(_as_read(cell.cell_contents, names))
    given = [function.__defaults__, function.__kwdefaults__, cells, vars(function)]
    if owner == "user":
        used = {name: _as_read(scope[name], names) for name in sorted(names & scope.keys())}
        imported = [_as_read(module, names) for module in _imported_inside(function)]
        return [function.__code__, given, used, imported]
    settings = _settings(scope, sorted(names)) if owner == "installed" else None
    is_lambda_or_local = "<" in function.__code__.co_qualname
    if outermost or is_lambda_or_local:
        return [function.__code__, given, settings]
    return [function.__qualname__, settings]


def _is_method(value: Any) -> bool:
    return callable(value) or isinstance(value, classmethod | property | partialmethod)


def _class(cls: type) -> list[Any]:
    scope = vars(cls)
    match _owner(cls.__module__):
        case "user":
            attributes = {
                name: value
                for name, value in scope.items()
                if _is_method(value) or not name.startswith(("__", "_abc_"))
            }
            return [cls.__name__, attributes, cls.__bases__, type(cls)]
        case "installed":
            return [cls.__name__, _settings(scope, scope), cls.__bases__]
    return [cls.__name__]


def _tavc_object(value: Any, base: Any) -> list[Any]:
    """An instance of `base`, which is one of tavc's classes, or of a user's subclass of it."""
    parts: list[Any]
    name = base.__name__
    if is_dataclass(base):
        public = (field.name for field in fields(base) if not field.name.startswith("_"))
        parts = [name, [getattr(value, field) for field in public]]
    elif base.__repr__ is object.__repr__:
        parts = [name, {k: x for k, x in vars(value).items() if not k.startswith("_")}]
    else:
        parts = [base.__repr__(value), getattr(value, "_left_out_of_repr", None)]
    if type(value) is base:
        return parts
    subclasses = (cls for cls in type(value).__mro__ if _owner(cls.__module__) != "tavc")
    methods = (x for cls in subclasses for x in vars(cls).values() if isinstance(x, FunctionType))
    names = set().union(*(_names(method.__code__) for method in methods))
    state = _without_caches(value, vars(value)) or {}
    own = {name: x for name, x in state.items() if name in names or not name.startswith("_")}
    return [parts, type(value), own]


def _without_caches(value: Any, state: Any) -> Any:
    if not isinstance(state, dict):
        return state
    kept = {
        name: x
        for name, x in state.items()
        if not isinstance(getattr(type(value), str(name), None), cached_property)
    }
    return kept or None  # as a pickle gives an empty state


def _object(value: Any) -> list[Any]:
    """Its class, and the state that a pickle would keep: attributes, slots and items."""
    cls = type(value)
    for base in cls.__mro__:
        if _owner(base.__module__) == "tavc" and not isinstance(value, tuple):
            return _tavc_object(value, base)
    if _owner(cls.__module__) != "user" and hasattr(value, "__wrapped__"):
        return [cls.__name__, value.__wrapped__]
    try:
        reduce = copyreg.dispatch_table.get(cls)
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:  # A lock or an open file, say.
        return [cls, getattr(value, "__dict__", None) if _owner(cls.__module__) == "user" else None]
    if isinstance(reduced, str):
        return [cls, reduced]
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    return [cls, arguments, _without_caches(value, state), list(items or ()), dict(pairs or ())]


class _Walk:
    def __init__(self) -> None:
        self.depth = 0
        # Each value is kept beside its digest, so that no other takes its id.
        self.known: dict[int, tuple[Any, str]] = {}

    def digest(self, value: Any) -> str:
        if type(value) in (*_SCALARS, NearZero):  # Stored digests know this as plain text.
            return hex(value) if type(value) is int else ascii(value)
        if id(value) not in self.known:
            if self.depth > _MAX_DEPTH:
                return "too deep"
            self.known[id(value)] = value, "a cycle"
            self.depth += 1
            text = " ".join(self.parts(value))
            self.depth -= 1
            self.known[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()[:32]
        return self.known[id(value)][1]

    def parts(self, value: Any) -> Iterable[str]:
        if type(value) in (list, tuple):
            return map(self.digest, value)
        if type(value) in (dict, MappingProxyType):
            return sorted(f"{self.digest(key)}:{self.digest(x)}" for key, x in list(value.items()))
        if type(value) in (set, frozenset):
            return sorted(map(self.digest, value))
        return map(self.digest, self.contents(value))

    def contents(self, value: Any) -> list[Any]:
        match value:
            case np.ndarray() if type(value) in (np.ndarray, np.memmap):
                if value.dtype.hasobject:
                    return value.tolist() if value.ndim else [value.item()]
                return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
            case np.random.Generator() | np.random.RandomState() | random.Random():
                return ["generator"]  # Each law of scipy.stats holds NumPy's unseeded one.
            case CodeType():
                return [value.co_code, value.co_exceptiontable, value.co_names, value.co_consts]
            case FunctionType():
                return _function(value, outermost=self.depth == 1)
            case MethodType():
                return [value.__func__, value.__self__]
            case partial() if type(value) is partial:
                return [value.func, value.args, value.keywords]
            case staticmethod() | classmethod():
                return [type(value).__name__, value.__func__]
            case property():
                return [value.fget, value.fset]
            case cached_property():
                return [value.func]
            case type():
                return _class(value)
            case ModuleType() if _owner(value.__name__) == "user":
                return [value.__name__, _settings(vars(value), vars(value))]
            case ModuleType():
                return [value.__name__]
        return _object(value)
