"""Service-time laws: constants, laws of scipy.stats, and mixtures of them."""

import math
import numbers
import zlib
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric import samplers

_COMPILED_PHASES = 16
_MOST_ATOMS = 10**5


def _decimal(value: float) -> str:
    return np.format_float_positional(float(value), trim="-")


def _scipy_parameters(law: Any) -> dict[str, float] | None:
    """The law's shapes, loc and scale, or None if scipy.stats does not know it by name."""
    family = getattr(law, "dist", None)
    if family is None or type(getattr(scipy.stats, family.name, None)) is not type(family):
        return None
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return {name: float(given[name]) for name in names}


def law_spec(law: Any) -> str:
    if isinstance(law, float):
        return _decimal(law)
    if (values := _scipy_parameters(law)) is None:
        return f"custom_{zlib.crc32(law.ppf(np.arange(1, 256) / 256).astype('<f4').tobytes()):08x}"
    shown = (item for item in values.items() if item not in (("loc", 0), ("scale", 1)))
    return f"{law.dist.name}({', '.join(f'{name}={_decimal(x)}' for name, x in shown)})"


def _checked(law: Any) -> Any:
    if isinstance(law, numbers.Real) and not isinstance(law, bool):
        lowest = mean = variance = law = float(law)
    elif all(hasattr(law, name) for name in ("rvs", "sf", "ppf", "support", "mean", "var")):
        if getattr(law, "numargs", 0):
            raise TypeError(f"service needs its parameters, as in scipy.stats.{law.name}(2)")
        if np.ndim(mean := law.mean()):
            raise ValueError("service must be one law, got an array of them")
        lowest, variance = law.support()[0], law.var()
    else:
        raise TypeError(
            "service must be a number, a law such as scipy.stats.gamma(2), or a list of "
            f"(probability, law) pairs; got {law!r:.60}"
        )
    if not (lowest >= 0 and math.isfinite(mean) and math.isfinite(variance)):
        raise ValueError(
            "service must have valid parameters, no negative values and a finite variance; "
            f"got a law with least value {lowest:g}, mean {mean:g} and variance {variance:g}"
        )
    return law


def _erlang(law: Any) -> tuple[int, float, float] | None:
    """The law's phases, shift and scale, if it is a constant plus a few exponentials."""
    if isinstance(law, float):
        return 0, law, 0
    if (values := _scipy_parameters(law)) and law.dist.name in ("expon", "gamma", "erlang"):
        phases = values.get("a", 1.0)
        if phases.is_integer() and phases <= _COMPILED_PHASES:
            return int(phases), values["loc"], values["scale"]
    return None


class Service:
    """The law of a service time, as a mixture."""

    def __init__(self, law: Any) -> None:
        pairs = law if isinstance(law, list | tuple) else [(1, law)]
        if not all(
            isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], numbers.Real)
            for pair in pairs
        ):
            raise TypeError(f"a mixed service is a list of (probability, law), got {law!r:.60}")
        self.parts = [(float(weight), _checked(part)) for weight, part in pairs]
        weights = [weight for weight, _ in self.parts]
        if not (abs(sum(weights) - 1) < 1e-12 and min(weights) > 0):
            raise ValueError(f"service's probabilities must be positive, sum 1; got {weights}")
        self.mean = self.second_moment = 0.0
        for weight, part in self.parts:
            mean, variance = (part, 0) if isinstance(part, float) else (part.mean(), part.var())
            self.mean += weight * float(mean)
            self.second_moment += weight * float(variance + mean**2)
        written = [f"({_decimal(weight)}, {law_spec(part)})" for weight, part in self.parts]
        self.text = f"[{', '.join(written)}]" if len(written) > 1 else law_spec(self.parts[0][1])
        self._erlangs = [(w, *form) for w, part in self.parts if (form := _erlang(part))]

    def split(self) -> tuple[list[tuple[float, Any]], NDArray, NDArray]:
        """The continuous parts, and the values and probabilities of the atoms in order."""
        smooth, values, masses = [], [np.empty(0)], [np.empty(0)]
        for weight, law in self.parts:
            if isinstance(law, float):
                points, mass = np.array([law]), np.ones(1)
            elif not hasattr(law, "pmf"):
                smooth.append((weight, law))
                continue
            elif hasattr(family := getattr(law, "dist", law), "xk"):
                points, mass = family.xk - family.xk[0] + law.support()[0], family.pk
            else:
                mass = law.pmf(points := law.support()[0] + np.arange(_MOST_ATOMS))
                if not mass.sum() > 1 - 1e-10:
                    raise ValueError(f"{law_spec(law)} has too many values for an exact c.d.f.")
            values.append(points[mass > 1e-18])
            masses.append(weight * mass[mass > 1e-18])
        order = np.argsort(np.concatenate(values))
        return smooth, np.concatenate(values)[order], np.concatenate(masses)[order]

    def stream(self, rng: np.random.Generator) -> samplers.Draw:
        if len(self._erlangs) == len(self.parts):
            from numeric import queue_samplers

            return queue_samplers.erlangs(self._erlangs, rng)
        own = np.random.default_rng(rng.integers(2**63, size=4))

        def block(size: int) -> NDArray[np.float64]:
            chosen = own.choice(len(self.parts), size, p=[weight for weight, _ in self.parts])
            out = np.empty(size)
            for j, (_, law) in enumerate(self.parts):
                count = np.count_nonzero(here := chosen == j)
                out[here] = law if isinstance(law, float) else law.rvs(size=count, random_state=own)
            return out

        return samplers.in_blocks(block)
