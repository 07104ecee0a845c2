"""The symbols that results are written in.

m is the batch size, n the run length, b = n/m, r a ratio of batch sizes, t the argument of a
weight, h a lag, phi the parameter of AR(1), rho that of M/M/1, sigma2 is σ², gamma(l) is γ_ℓ, and
kappa is the sum of the fourth cumulants.
"""

from derivations.symbols import b, gamma, h, kappa, m, n, phi, r, rho, sigma2, t

__all__ = ["b", "gamma", "h", "kappa", "m", "n", "phi", "r", "rho", "sigma2", "t"]
