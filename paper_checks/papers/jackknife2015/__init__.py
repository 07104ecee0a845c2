"""Dingeç, Alexopoulos, Goldsman, Wilson, Chiu and Aktaran-Kalaycı (2015), Winter Simulation
Conference."""

from paper_checks.judge.paper import Paper
from paper_checks.papers import batching
from paper_checks.papers.jackknife2015 import background, comparison, jackknifes, remainders, tables

paper = Paper(
    "jackknife2015",
    "Jackknifed Variance Estimators for Simulation Output Analysis",
    (batching.c, batching.v, batching.k, *jackknifes.ORDERS),
)
for section in (background, jackknifes, remainders, comparison, tables):
    section.add_claims(paper)
