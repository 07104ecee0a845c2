"""Expressions as vectorised functions: float64 where it is accurate, FLINT where it is not."""

from derivations.callables.function import CompiledFunction, compile

__all__ = ["CompiledFunction", "compile"]
