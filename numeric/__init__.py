"""Routines that run on data. Nothing here imports SymPy."""
