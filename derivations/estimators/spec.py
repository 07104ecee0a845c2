"""Specs: an estimator or a process written as it would be called in Python."""

import difflib
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import scipy
import sympy as sp

from derivations import symbols
from derivations.definitions.lag_window import KERNELS
from derivations.design.jackknife import jackknife
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import NBM, OBM, Area, CvM, LagWindow, define
from derivations.estimators.named import durbin_watson, ewc, foley_goldsman, lugsail
from derivations.processes.custom import Autocovariance
from derivations.processes.linear import AR1, ARMA
from derivations.processes.markov import MarkovChain
from derivations.processes.mm1 import MM1
from derivations.processes.process import Process
from derivations.processes.tandem_mg1 import MG1, Tandem
from derivations.text.formulas import evaluate, function_of_t, parameters
from derivations.text.syntax import Call, FormulaError, Group, Method, Name, Node, Operation, Text
from derivations.text.syntax import parse as parse_text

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
    **dict.fromkeys(["phi", "ar", "ma"], (symbols.phi,)),
    "r": (symbols.r,),
    "rho": (symbols.rho,),
    "stride": (symbols.m,),
    "values": (symbols.h,),
}
"""The symbols that each argument may use."""


def _key(name: str) -> str:
    return name.lower().replace("_", "")


def _law(node: Node) -> Any:
    """The law of scipy.stats that the node names, as in gamma(2, scale=3), if it names one."""
    if not isinstance(node, Name | Call):
        return None
    family = vars(scipy.stats).get(node.name)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        return None
    args, keywords = (node.args, node.keywords) if isinstance(node, Call) else ((), ())
    values = [float(evaluate(value, ())) for value in args]
    named = {key: float(evaluate(value, ())) for key, value in keywords}
    try:
        return family(*values, **named)
    except TypeError:
        scale = "scale" if isinstance(family, scipy.stats.rv_continuous) else None
        takes = ", ".join(filter(None, (family.shapes, "loc", scale)))
        raise FormulaError(f"{node.name} takes {takes}", node.position) from None


def _argument(node: Node, name: str) -> Any:
    if name == "base":
        return _estimator(node)
    if name == "service" and (law := _law(node)) is not None:
        return law
    match node:
        case Text(value):
            return value
        case Group(items):
            return [_argument(item, name) for item in items]
        case Name(word) if word.lower() in ("true", "false"):
            return word.lower() == "true"
        case Name(word) if name == "pieces" or (name == "kernel" and _key(word) in ESTIMATORS):
            return word
    if name in ("weight", "kernel"):
        return function_of_t(node)
    value = evaluate(node, _SYMBOLS.get(name, ()))
    return int(value) if value.is_Integer else value


def _call(node: Node, table: dict[str, Callable], kind: str) -> Any:
    name = node.name if isinstance(node, Name | Call) else ""
    if _key(name) not in table:
        close = difflib.get_close_matches(_key(name), table, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(table)}"
        raise FormulaError(f"{name or 'this'} is not {kind}; {hint}", node.position)
    build = table[_key(name)]
    signature = inspect.signature(build)
    args, keywords = (node.args, dict(node.keywords)) if isinstance(node, Call) else ((), {})
    try:
        bound = signature.bind(*args, **keywords)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "no arguments"
        raise FormulaError(f"{name}: {error}; it takes {takes}", node.position) from None
    return build(**{key: _argument(value, key) for key, value in bound.arguments.items()})


def _names_estimator(node: Node) -> bool:
    if isinstance(node, Operation):
        return any(map(_names_estimator, node.operands))
    return isinstance(node, Method) or (
        isinstance(node, Name | Call) and _key(node.name) in ESTIMATORS
    )


def _coefficient(node: Node) -> sp.Expr:
    return evaluate(node, [symbols.m, symbols.b, symbols.n, *parameters(node)])


def _estimator(node: Node) -> Estimator:
    match node:
        case Method(target, "at", args) if len(args) in (1, 2):
            return _estimator(target).at(*map(_argument, args, ("r", "pieces")))
        case Method():
            raise FormulaError("the only method in a spec is .at(r)", node.position)
        case Operation("neg", (operand,)):
            return -_estimator(operand)
        case Operation("+", (left, right)):
            return _estimator(left) + _estimator(right)
        case Operation("-", (left, right)):
            return _estimator(left) - _estimator(right)
        case Operation("*", (left, right)) if not _names_estimator(left):
            return _estimator(right) * _coefficient(left)
        case Operation("*", (left, right)) if not _names_estimator(right):
            return _estimator(left) * _coefficient(right)
        case Operation("/", (left, right)) if not _names_estimator(right):
            return _estimator(left) / _coefficient(right)
        case Operation():
            raise FormulaError("estimators can only be added, subtracted and scaled", node.position)
    return _call(node, ESTIMATORS, "an estimator")


def parse(spec: str) -> Estimator:
    """The estimator that a spec describes. The text is parsed, never run as Python.

    >>> parse("2 cvm(6) - area(√12)").variance_constant()
    2/5
    """
    if not isinstance(spec, str):
        raise TypeError(f'spec must be text such as "jackknife(obm, 1/2)", got {spec!r}')
    return _estimator(parse_text(spec))


def parse_process(spec: str) -> Process:
    return _call(parse_text(spec), PROCESSES, "a process")
