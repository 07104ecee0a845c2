"""Stationary processes with a known autocovariance."""
