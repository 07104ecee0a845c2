"""The papers' printed claims, each held against a derivation."""
