"""The moments through 1/b of a lag window whose divisor changes with the lag, as n − |h| does."""

import sympy as sp

from derivations.definitions.definition import Definition
from derivations.definitions.whole_run import WholeRun
from derivations.moments import overlaps, window
from derivations.moments.form import Form


def _expanded(definition: Definition) -> Definition:
    return definition.for_large_b if isinstance(definition, WholeRun) else definition


def lag_coefficients(
    definition: Definition, order: int | None, b_order: int | None
) -> dict[int, sp.Expr]:
    own = definition if b_order is None else _expanded(definition)
    return window.lag_coefficients(own, order, b_order)


def leading_product(*forms: Form) -> sp.Expr:
    def expanded(form: Form) -> Form:
        own = _expanded(form.definition)
        return form if own == form.definition else form._replace(block=own, definition=own)

    return overlaps.inner_product(*map(expanded, forms))
