"""Derive, check and run estimators of the time-average variance constant σ²."""
