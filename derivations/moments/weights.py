"""The leading bias and limiting variance of area and CvM, where a weight has a symbolic exponent.

At z, the standardized series weighs the place x by 1[x > z] − (1 − z). A contrast's products at
the lag h fall short of its sum of squares by h times half the sum of its squared jumps.
"""

import sympy as sp

from derivations.algebra.integrals import ordered_integral
from derivations.algebra.piecewise import ONE, NoClosedForm, X
from derivations.definitions.definition import Definition
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.moments.form import Form
from derivations.symbols import b, m, t


def _refusal(definition: Definition) -> NoClosedForm:
    return NoClosedForm(
        f"for {definition.spec}, this result is not a formula in the weight's parameters; "
        "give them values"
    )


def lag_coefficients(
    definition: Definition, order: int | None, b_order: int | None
) -> dict[int, sp.Expr]:
    """The c_ℓ of w = Σ c_ℓ·h^ℓ, through 1/m."""
    if not isinstance(definition, AreaDefinition | CvMDefinition) or definition.folded:
        raise _refusal(definition)
    integral = definition.shape.integral
    if isinstance(definition, AreaDefinition):  # the integral over z smooths the jump at z
        jumps = integral(1 - X) ** 2 + integral(X) ** 2
    else:
        jumps = integral((1 - X) ** 2 + ONE + X**2)
    return {0: sp.S.One, 1: -definition.scale * jumps / (2 * m)}


def inner_product(first: Form, second: Form) -> sp.Expr:
    """∬ q₁q₂ for a term with itself, on batches that do not overlap."""
    definition, step = first.definition, first.starts.step
    if first[1:] != second[1:] or not step:
        raise _refusal(second.definition if definition.profile.summable else definition)
    if isinstance(definition, AreaDefinition):  # one normalised square
        return step / b
    if not isinstance(definition, CvMDefinition) or definition.folded:
        raise _refusal(definition)
    g = definition.shape.expr  # the bridge has the covariance s·(1 − t) for s < t
    return 2 * ordered_integral(g * t**2, g * (1 - t) ** 2) * definition.scale**2 * step / b
