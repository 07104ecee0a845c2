"""Expectation, bias and covariance of any definition."""
