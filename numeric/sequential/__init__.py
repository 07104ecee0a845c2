"""Procedures that decide for themselves how much of a run they need."""
