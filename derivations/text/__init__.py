"""Formulas and specs as text, in and out."""
