"""Specs, taken wherever an estimator or a process is.

Their reader has to know every family, so it stands above the code that takes them. The package
`derivations` hands it down to here when it is imported.
"""

from collections.abc import Callable
from typing import Any, Literal

Kind = Literal["estimator", "process"]
READERS: dict[Kind, Callable[[str], Any]] = {}


def resolved(given: Any, kind: Kind) -> Any:
    """What a spec describes. Anything that is not text comes back as it is."""
    return READERS[kind](given) if isinstance(given, str) else given
