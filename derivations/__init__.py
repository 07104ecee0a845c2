"""Symbolic definitions of the estimators, and everything that follows from them."""

from numeric.specs import READERS


def _estimator(spec: str) -> object:
    from derivations.spec import parse

    return parse(spec)


def _process(spec: str) -> object:
    from derivations.spec import parse_process

    return parse_process(spec)


READERS.update({"estimator": _estimator, "process": _process})
