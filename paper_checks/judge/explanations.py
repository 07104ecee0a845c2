"""What a verdict by orders says of itself: what was compared, what holds, and what is missing."""

import sympy as sp

from derivations.algebra.rational import vanishes
from derivations.symbols import b, m
from paper_checks.judge import routes
from paper_checks.judge.orders import FIXED_B, FIXED_M, size
from paper_checks.judge.reading import Finding, Manner, Reading, Status, about_limit
from paper_checks.judge.sides import Side, of_covariances
from paper_checks.judge.statement import COVARIANCES, VARIANCE, decays, exponentials
from paper_checks.verdicts.outcome import Outcome
from paper_checks.verdicts.phrases import joined, phrase

VARIANCE_NOT_DERIVED = (
    "at fixed m the variance is known only to be O(1/b); let m grow too, as in 'as m, b → ∞', "
    "or end the formula with O(1/b)"
)


def _through(order: int) -> str:
    return phrase("through {}", m**-order) if order else phrase("in the limit as {m} → ∞")


def compared(side: Side, reading: Reading, finding: Finding) -> str:
    """How far the two sides were compared."""
    digits = f"to {side.digits} digits, as the derived side has no closed form"
    extent = _extent(side, reading, finding)
    return joined("; ", extent, _of_variance(side, reading), digits if side.digits else "")


def _extent(side: Side, reading: Reading, finding: Finding) -> str:
    manner, conditional = reading.manner.words, finding.status == Status.CONDITIONAL
    if finding.granted:
        limits = joined(" and ", *(phrase("{} → 0", x) for x in reading.given))
        manner = phrase("as {m} → ∞, with {} as the text assumes", limits)
    if conditional:
        manner = phrase("as {m} → ∞, with {b} as in the condition")
    if reading.words:
        return joined(", ", reading.words, manner)
    if about_limit(side.left) and not (side.request.slope or conditional or finding.granted):
        if any(x.in_b and not x.in_m for x in reading.remainders):
            return phrase("the limit as {m} → ∞, up to {} as {b} → ∞", reading.bound)
        if reading.manner in (Manner.AT_FIXED_B, Manner.IN_EVERY_WAY):
            return phrase("the limit as {m} → ∞, exactly in {b}")
    if reading.remainders:
        return phrase("up to {}, {}", reading.bound, manner)
    if side.request.order is None:
        return phrase("to every order in 1/{m}, leaving out the exponentially small remainder")
    return phrase("{}, of a series that has no last term", _through(side.request.order))


def _of_variance(side: Side, reading: Reading) -> str:
    if side.request.slope:
        return "" if reading.words else phrase("{} is taken through 1/{m}", VARIANCE)
    if not about_limit(side.left):
        return (
            phrase("{} is taken at its limit in {m}", VARIANCE)
            if side.left.has(*COVARIANCES)
            else ""
        )
    is_known = side.request.smooth and side.request.forgets
    if not is_known and any(x.in_m for x in reading.remainders):
        return phrase("how fast the limit in {m} is reached is not checked")
    return ""


def why_open(side: Side, reading: Reading) -> str:
    """What is missing. Where a better statement could be decided, this refuses instead."""
    if side.left.has(*COVARIANCES):
        return _why_variance_is_open(side, reading)
    order, process = side.request.order or 0, side.request.process
    if side.request.rough and (reading.remainders or process):
        cause = "the weight is not smooth"
        if side.request.smooth:
            cause = "the rest depends on how the stride divides m"
        if process and not routes.forgets_geometrically(process):
            cause = "the autocovariance does not fall geometrically"
        return phrase("It does hold with o({}), and no more is derived, as {}.", m**-order, cause)
    raise ValueError(
        f"the formula holds {_through(order)}, but the weight is not a polynomial, so "
        "not every order can be compared; end the formula with an O-term in m, such as o(1/m)"
    )


def _why_variance_is_open(side: Side, reading: Reading) -> str:
    if about_limit(side.left) and side.request.slope:
        return phrase("It does hold through 1/{m}, and the variance's later terms are not derived.")
    if about_limit(side.left):
        return phrase(
            "It fails at fixed {b}; as {b} grows it turns on the variance's terms in 1/{m}."
        )
    if reading.manner == Manner.AT_FIXED_M:
        raise ValueError(VARIANCE_NOT_DERIVED)
    raise ValueError(
        "the variance is derived through 1/m, and this turns on its later terms; "
        "state a limit with →, or add a remainder such as o(1/b)"
    )


def order_that_holds(outcome: Outcome, left: sp.Expr) -> str:
    """To which order a wrong formula does hold."""
    gap, notes = outcome.difference, []
    if gap is None:
        return ""
    if not gap.is_rational_function(m, b):
        small = exponentials(gap)
        if all(map(decays, small)) and vanishes(gap.xreplace(dict.fromkeys(small, 0))):
            return "Only the exponentially small terms differ."
        return ""
    found = size(gap)
    # Of V/n, a remainder O(1/m) says nothing.
    scale = size(left).order(FIXED_B) if left.is_rational_function(m, b) else 0
    if 1 + max(scale, 0) < (k := found.order(FIXED_B)) < sp.oo:
        notes.append(phrase("It does hold {}, with a remainder O({}).", _through(k - 1), m**-k))
    # A variance is itself of order 1/b, and a remainder as large says nothing.
    own = size(of_covariances(left)).order(FIXED_M) if left.has(*COVARIANCES) else 0
    if own < (k := found.order(FIXED_M)) < sp.oo:
        notes.append(phrase("It does hold as {b} → ∞, with a remainder O({}).", b**-k))
    return joined(" ", *notes)
