"""What the symbols of a manuscript stand for, by its own definitions and its declarations."""
