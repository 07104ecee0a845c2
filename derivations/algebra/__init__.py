"""Exact arithmetic on polynomials, which knows nothing of estimators."""
