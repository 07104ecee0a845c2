"""The printed claims of each paper."""
