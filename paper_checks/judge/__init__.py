"""Holding a printed formula against a derived one."""
