"""A manuscript in LaTeX or Markdown, read as it is written and checked equation by equation."""
