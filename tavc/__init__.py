"""Derive, check and run estimators of the time-average variance constant σ².

The names here are the public interface. Each is imported when it is first used, so that work on
data never waits for SymPy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "derivations.callables": ["compile"],
    "derivations.compare": ["compare"],
    "derivations.cross_check": ["cross_check"],
    "derivations.definitions.batch_means": ["NBM", "OBM"],
    "derivations.definitions.lag_window": ["LagWindow"],
    "derivations.definitions.standardized": ["Area", "CvM"],
    "derivations.definitions.weight": ["Weight"],
    "derivations.definitions.named": [
        "durbin_watson",
        "foley_goldsman",
        "lugsail",
        "orthonormalise",
    ],
    "derivations.design.combination": ["combine"],
    "derivations.design.minimax": ["design_for"],
    "derivations.design.weights": ["design_weight", "weight_family"],
    "derivations.estimator": ["Estimator"],
    "derivations.design.jackknife": ["jackknife"],
    "derivations.processes.custom": ["Autocovariance"],
    "derivations.processes.linear": ["AR1", "ARMA"],
    "derivations.processes.queue": ["MM1"],
    "derivations.processes.queues": ["MG1", "Tandem"],
    "derivations.risk": ["optimal_risk"],
    "derivations.spec": ["parse"],
    "numeric.files": ["read_table"],
    "numeric.sequential.fixed_sample": ["fixed_sample_quantile", "heidelberger_lewis"],
    "numeric.sequential.quantiles": ["quantile", "sequem", "sequest"],
    "numeric.sequential.result": ["NoInterval"],
    "numeric.sequential.source": ["SourceError"],
    "numeric.sequential.stopping": ["risk_efficient"],
    "numeric.studies": ["study"],
    "paper_checks.claims": ["Outcome", "Paper"],
    "paper_checks.document": ["check"],
    "paper_checks.quantities": ["Bias", "Expectation", "Variance"],
    "paper_checks.verify": ["verify"],
    "tavc._estimate": ["estimate"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "symbols":
        return import_module("tavc.symbols")
    if name not in _MODULES:
        raise AttributeError(f"module 'tavc' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "symbols"]
