"""The choice of an estimator's free parameters."""
