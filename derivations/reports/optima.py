"""Why the searches for a best batch size disagree."""

from collections.abc import Iterator, Mapping

import sympy as sp

from derivations.analysis.at_size import exact_bias
from derivations.analysis.optimum import Optimum, leading_bias
from derivations.definitions.terms import free_symbols
from derivations.estimators.estimator import Estimator
from derivations.processes.process import Process
from derivations.symbols import b, sigma2


def why_they_differ(
    estimator: Estimator, process: Process, n: int, optima: Mapping[str, Optimum]
) -> Iterator[str]:
    """Each search's bias and variance at one size. `optima` has the results, by their `over`."""
    if len(optima) < 2:
        return
    yield "These differ because each minimises its own form of the MSE; the last is the most exact."
    if (best := optima.get("usable")) is None or free_symbols(estimator.terms):
        return
    size = int(best.m)
    count, bias = sp.Rational(n, size), exact_bias(estimator.terms, process, n, size)
    biases, variances = [f"{bias:.4g} exactly"], []
    if "leading" in optima and (leading := leading_bias(estimator.terms, process)):
        c, k = leading
        biases.insert(0, f"{float(c) / size**k:.4g} by its leading term")
        spread = process.substitute(estimator.variance_constant() * sigma2**2) / count
        variances.append(f"{float(spread):.4g} by its leading term")
    if "real" in optima:
        spread = process.substitute(estimator.variance()).subs(b, count)
        variances.append(f"{float(spread):.4g} as m → ∞ at this b")
    if process.gaussian:
        variances.append(f"{best.mse - bias**2:.4g} exactly")
    yield f"At m = {size} the bias is {' and '.join(biases)};".replace(" -", " −")
    yield f"the variance is {', '.join(variances)}."
