"""Claims, verdicts with their evidence, and how one verdict is shown."""
