"""Verdicts for the terminal, a notebook, Markdown, HTML and JSON."""
