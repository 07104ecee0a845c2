"""Pasupathy and Yeh (2020), Winter Simulation Conference.

The paper writes γ(h) for the autocovariance R_h, and σ₁² for γ₁.
"""

from paper_checks.judge.paper import Paper
from paper_checks.papers.risk2020 import batches, optimum, stopping

TITLE = "Risk-Efficient Sequential Simulation Estimators"

paper = Paper("risk2020", TITLE, (*optimum.SYMBOLS, *batches.SYMBOLS))
for section in (optimum, batches, stopping):
    section.add_claims(paper)
