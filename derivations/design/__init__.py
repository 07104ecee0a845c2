"""New estimators, found by optimisation."""
