"""The estimators, each defined once."""
