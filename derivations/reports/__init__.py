"""Results laid out for reading: summaries, comparisons and cross-checks."""
