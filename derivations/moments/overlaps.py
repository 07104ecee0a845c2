"""∬ q₁q₂ as m → ∞, for kernels that the piecewise algebra can integrate.

Each q is a mean over batches, so the integral is a mean, over pairs of batch starts, of how much
two batch kernels overlap.
"""

from functools import lru_cache, partial

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import NoClosedForm, Piecewise, X, Y
from derivations.algebra.rational import Poly, real, recognised
from derivations.definitions.definition import Definition
from derivations.moments.form import Form, Pair, paired
from derivations.moments.starts import INTEGRALS, mean_over_starts, meet_once, settled, shrunk
from derivations.moments.window import check_stride


def overlap(pair: Pair, shift: Poly) -> Piecewise:
    """∬ K₁(x, y)·K₂((x − shift)/size, (y − shift)/size) dx dy"""
    first, second, size = pair.first.block, pair.second.block, pair.second.size
    mine, theirs = first.contrasts(INTEGRALS), second.contrasts(INTEGRALS)
    if theirs is None:
        moved = shrunk(second.kernel(INTEGRALS), size).at(x=X - shift, y=Y - shift)
        product = first.kernel(INTEGRALS) * INTEGRALS.ordered(X, Y) * moved
        return product.summed(X).summed(Y) * 2
    total = INTEGRALS.function(pw.ZERO)
    for other, contrast in theirs:
        v, part = shrunk(contrast, size).at(x=X - shift), INTEGRALS.function(pw.ZERO)
        if mine is None:
            inner = (first.kernel(INTEGRALS) * INTEGRALS.ordered(X, Y) * v).summed(X)
            part = (inner * v.at(x=Y)).summed(Y) * 2
        for weight, u in mine or ():
            inner = (u * v).summed(X)
            part += inner * inner * weight
        total += part * shrunk(other, size)
    return total


def polynomial(*definitions: Definition) -> bool:
    """Whether the algebra sees polynomials only, if need be as stand-ins."""
    return all(d.profile.polynomial or d.profile.digits for d in definitions)


@lru_cache(maxsize=1024)
def _of_pair(pair: Pair) -> sp.Expr:
    first, second = pair
    both, once = (first.definition, second.definition), meet_once(first.starts, second.starts)
    if centred := all(definition.centred for definition in both):
        check_stride(first.definition)
        check_stride(second.definition)
    if second.starts.step and not (once or second.size.is_number or polynomial(*both)):
        raise NoClosedForm("with a weight that is not a polynomial, give r a value")
    total = mean_over_starts(partial(overlap, pair), first.starts, second.starts)
    total *= first.scale * second.scale / second.size
    if centred:
        total += first.centring.against(second.rows)
    elif once:  # the mean of b equal terms, each a constant that may be a fraction in disguise
        total = recognised(real(total * first.starts.mass)) / first.starts.mass
    return settled(total)


def inner_product(first: Form, second: Form) -> sp.Expr:
    pair, rule, _ = paired(first, second)
    return _of_pair(pair).xreplace(rule)
