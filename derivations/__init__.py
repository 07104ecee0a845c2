"""Symbolic definitions of the estimators, and everything that follows from them."""
