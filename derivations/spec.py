"""Specs: an estimator or a process written as it would be called in Python."""

import difflib
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import TypeVar

import scipy
import sympy as sp

from derivations import symbols
from derivations.definitions.lag_window import KERNELS
from derivations.design.jackknife import jackknife
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import NBM, OBM, Area, CvM, LagWindow, define
from derivations.estimators.named import durbin_watson, ewc, foley_goldsman, lugsail
from derivations.processes.custom import Autocovariance
from derivations.processes.innovations import NAMED
from derivations.processes.linear import AR1, ARMA
from derivations.processes.markov import MarkovChain
from derivations.processes.mm1 import MM1
from derivations.processes.process import Process
from derivations.processes.tandem_mg1 import MG1, Tandem
from derivations.text.formulas import evaluate, function_of_t, parameters
from derivations.text.grammar import parse as parse_text
from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Add,
    Group,
    Method,
    Name,
    Negative,
    Node,
    Product,
    Reciprocal,
    Text,
    keyword,
    walk,
)
from derivations.text.vocabulary import GREEK

T = TypeVar("T")
ESTIMATORS: dict[str, Callable[..., Estimator]] = {
    "nbm": NBM,
    "obm": OBM,
    "area": Area,
    "cvm": CvM,
    "lagwindow": LagWindow,
    **{name.replace("-", ""): partial(LagWindow, name) for name in KERNELS},
    "foleygoldsman": foley_goldsman,
    "durbinwatson": durbin_watson,
    "ewc": ewc,
    "define": define,
    "lugsail": lugsail,
    "jackknife": jackknife,
}
PROCESSES: dict[str, Callable[..., Process]] = {
    "ar1": AR1,
    "arma": ARMA,
    "iid": partial(AR1, 0),
    "mm1": MM1,
    "markov": MarkovChain,
    "tandem": Tandem,
    "mg1": MG1,
    "autocovariance": Autocovariance,
}
_SYMBOLS = {
    "phi": (symbols.phi,),
    "rho": (symbols.rho,),
    "stride": (symbols.m,),
    "values": (symbols.h,),
}
"""The symbols that each argument may use."""


def _key(name: str) -> str:
    return name.lower().replace("_", "")


def _family(name: str) -> Callable[..., object] | None:
    family = vars(scipy.stats).get(name)
    is_law = isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete)
    return family if is_law else None


def _is_word(word: str) -> bool:
    return _key(word) in (*ESTIMATORS, *PROCESSES, "all", "first", "any")


def _is_process_word(word: str) -> bool:
    return _is_word(word) or word in NAMED or _family(word) is not None


def _arguments(call: Name) -> tuple[list[Node], dict[str, Node]]:
    args: list[Node] = []
    keywords: dict[str, Node] = {}
    for node in call.args or ():
        if (named := keyword(node)) is None:
            if keywords:
                raise FormulaError("an argument without a name follows a named one", node.position)
            args.append(node)
        elif keywords.setdefault(*named) is not named[1]:
            raise FormulaError(f"{named[0]} is given twice", node.position)
    return args, keywords


def _law(node: Node) -> object:
    """The law of scipy.stats that the node names, as in gamma(2, scale=3), if it names one."""
    if not isinstance(node, Name) or (family := _family(node.name)) is None:
        return None
    args, keywords = _arguments(node)
    values = [float(evaluate(value, ())) for value in args]
    named = {key: float(evaluate(value, ())) for key, value in keywords.items()}
    try:
        return family(*values, **named)
    except TypeError:
        scale = "scale" if isinstance(family, scipy.stats.rv_continuous) else None
        takes = ", ".join(filter(None, (getattr(family, "shapes", None), "loc", scale)))
        raise FormulaError(f"{node.name} takes {takes}", node.position) from None


def _argument(node: Node, name: str) -> object:
    if name == "base":
        return _estimator(node)
    if name in ("service", "innovations") and (law := _law(node)) is not None:
        return law
    if name == "innovations" and not isinstance(node, Text):
        return "".join(token.text for token in node.source)
    match node:
        case Text(value):
            return value
        case Group(items, True):
            return [_argument(item, name) for item in items]
        case Name("true" | "false" as word):
            return word == "true"
        case Name("any", args=None | (Name(args=None),) as letter) if name in ("weight", "kernel"):
            return sp.Function(str(letter[0])) if letter else "any"
        case Name(word, args=None) if name in ("pieces", "kernel") and _is_word(word):
            return word
    if name in ("weight", "kernel"):
        return function_of_t(node)
    known = _SYMBOLS.get(name, ())
    if name in ("ar", "ma", "variance"):
        known = (*parameters(node), symbols.phi)
    if name in ("r", "c"):
        known = tuple(parameters(node))
    value = evaluate(node, known)
    return int(value) if value.is_Integer else value


def _call(node: Node, table: Mapping[str, Callable[..., T]], kind: str) -> T:
    if not isinstance(node, Name) or _key(node.name) not in table or node.sup or node.sub:
        first = node.source[0]
        name = first.word or first.text if first.kind == "name" else ""
        close = difflib.get_close_matches(_key(name), table, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(table)}"
        raise FormulaError(f"{name or 'this'} is not {kind}; {hint}", node.position)
    build = table[_key(node.name)]
    signature = inspect.signature(build)
    args, keywords = _arguments(node)
    try:
        bound = signature.bind(*args, **keywords)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "no arguments"
        raise FormulaError(f"{node.name}: {error}; it takes {takes}", node.position) from None
    return build(**{key: _argument(value, key) for key, value in bound.arguments.items()})


def _names_estimator(node: Node) -> bool:
    return any(isinstance(x, Name) and _key(x.name) in ESTIMATORS for x in walk(node))


def _estimator(node: Node) -> Estimator:
    match node:
        case Method(target, Name("at", args=tuple(args))) if len(args) in (1, 2):
            return _estimator(target).at(*map(_argument, args, ("r", "pieces")))  # type: ignore[arg-type]
        case Method():
            raise FormulaError("the only method in a spec is .at(r)", node.position)
        case Group((item,)):
            return _estimator(item)
        case Negative(operand):
            return -_estimator(operand)
        case Add(terms):
            return reduce(add, map(_estimator, terms))
        case Product(factors) if _names_estimator(node):
            return _scaled(factors)
        case Name(args=(inner,)) if _names_estimator(inner) and not _names_estimator(node.bare):
            if len(node.name) == 1 or node.name in GREEK:
                return _scaled((replace(node, args=None), inner))
    return _call(node, ESTIMATORS, "an estimator")


def _scaled(factors: Sequence[Node]) -> Estimator:
    named, *more = filter(_names_estimator, factors)
    if more or isinstance(named, Reciprocal):
        position = (more or [named])[0].position
        raise FormulaError("estimators can only be added, subtracted and scaled", position)
    rest = Product(tuple(x for x in factors if x is not named))
    known = [symbols.m, symbols.b, symbols.n, *parameters(rest)]
    return _estimator(named) * evaluate(rest, known)


def parse(spec: str) -> Estimator:
    """The estimator that a spec describes. The text is parsed, never run as Python.

    Parameters:
        spec: Text such as "obm(stride=m/2)" or "jackknife(nbm, 1/2)".

    Returns:
        An `Estimator`.

    Examples:
        >>> import tavc
        >>> tavc.parse("2 cvm(6) - area(√12)").variance_constant()
        2/5
    """
    if not isinstance(spec, str):
        raise TypeError(f'spec must be text such as "jackknife(obm, 1/2)", got {spec!r}')
    return _estimator(parse_text(spec, _is_word))


def parse_process(spec: str) -> Process:
    return _call(parse_text(spec, _is_process_word), PROCESSES, "a process")
