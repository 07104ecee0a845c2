"""A derivation written out: a theorem, and the steps of its proof."""
