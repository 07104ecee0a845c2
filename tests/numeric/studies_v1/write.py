"""The studies in this folder. Version 0.1.0 wrote their files, running this under Python 3.11."""

from functools import partial
from pathlib import Path

import tavc

ESTIMATOR = tavc.jackknife(tavc.OBM(), "1/2")


class Capped:
    cap = 5

    def __call__(self, draw):
        return min(draw(4).mean(), self.cap)


def variance(draw, m=10):
    return ESTIMATOR(draw(100), m)


STUDIES = {
    "built_in": (partial(tavc.risk_efficient, A=1, c=0.01, max_n=10**5), tavc.AR1(0.5), {}),
    "precision": (partial(tavc.risk_efficient, abs_precision=0.1), tavc.AR1(0.5), {}),
    "function": (variance, tavc.ARMA([0.5], [0.3]), {}),
    "object": (Capped(), tavc.AR1(0.5), {}),
    "named": (variance, tavc.AR1(0.5), {"name": "variance"}),
}


def run(name, results, replications=30):
    procedure, process, options = STUDIES[name]
    return tavc.study(procedure, process, replications, results=results, workers=1, **options)


if __name__ == "__main__":
    for name in STUDIES:
        run(name, Path(__file__).with_name(f"{name}.jsonl"))
