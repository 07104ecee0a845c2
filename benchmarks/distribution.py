"""The accuracy and cost of limiting distributions."""

import time
from unittest.mock import patch

from derivations.direct import spectrum
from derivations.spec import parse
from tavc.symbols import b, sigma2

CASES = [
    ("obm", 10),
    ("jackknife(obm, 1/2)", 10),
    ("flat_top", 6),
    ("obm", 301),
    ("area(3t^2 - 3t + 1/2, overlap=True)", 301),
    ("jackknife(obm, 1/10)", 151),
]

if __name__ == "__main__":
    grid = spectrum._grid
    for spec, count in CASES:
        estimator, at = parse(spec), {b: count, sigma2: 1}
        start = time.perf_counter()
        law = estimator.distribution(b=count)
        seconds = time.perf_counter() - start
        cells, order = grid(estimator.terms, count)
        with patch.object(spectrum, "_grid", return_value=(2 * cells, order)):
            finer = estimator.distribution(b=count)
        x = law.quantile([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
        mean = law.mean - 1 - float(estimator.bias(0).subs(at))
        variance = law.variance / float(estimator.variance().subs(at)) - 1
        print(
            f"{spec}, b = {count}: {seconds:.1f} s; moments {max(abs(mean), abs(variance)):.0e}; "
            f"cdf against half-size cells {abs(finer.cdf(x) - law.cdf(x)).max():.0e}"
        )
