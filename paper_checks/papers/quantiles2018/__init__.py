"""Alexopoulos, Goldsman, Mokashi and Wilson (2018), Winter Simulation Conference."""

from paper_checks.judge.paper import Paper
from paper_checks.papers.quantiles2018 import examples, procedures, skewness, tables

TITLE = "Sequential Estimation of Steady-State Quantiles: Lessons Learned and Future Directions"


def _paper(full: bool, results: str | None) -> Paper:
    built = Paper("quantiles2018", TITLE, (*examples.SYMBOLS, *skewness.SYMBOLS))
    procedures.add_sequest(built)
    procedures.add_sequem(built)
    examples.add_tandem(built)
    examples.add_mg1(built)
    tables.add_arithmetic(built)
    if full:
        tables.add_whole(built, results)
    else:
        tables.add_share(built)
    skewness.add_claims(built)
    return built


def whole(results: str | None = None) -> Paper:
    """The paper with its tables at full size. They resume from the folder `results`."""
    return _paper(True, results)


paper = _paper(False, None)
