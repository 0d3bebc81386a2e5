"""The cost of ordering together whenever one company runs out, as an integral over time.

A cycle lasts beyond t with probability S(t) = Π_j F_j(Q_j, t), where
F_j(q, t) = P(Poisson(λ_j t) < q). So E[T] = ∫ S dt, and company i holds, over a cycle,
∫ S(t) [Q_i − λ_i t F_i(Q_i − 1, t) / F_i(Q_i, t)] dt units × time.
"""

import math

import numpy as np
from scipy.special import gammaincc, gammainccinv

from ...common.arrays import Floats, Ints

_NEGLIGIBLE = 1e-16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_FRACTIONS = np.linspace(0, 1, 17)[1:] ** 2


def quadrature(rates: Floats, quantities: Ints) -> tuple[Floats, Floats]:
    """Times and weights that integrate over a cycle, for these quantities or any smaller.

    In √t each F_j falls over a width 1/(2√λ_j) whatever its quantity, so the Gauss–Legendre
    panels are equal in √t. A product of many falls more steeply and gets narrower panels.
    """
    ends = _FRACTIONS * np.min(gammainccinv(quantities, _NEGLIGIBLE) / rates)
    survival = gammaincc(quantities[:, None], rates[:, None] * ends).prod(axis=0)
    end = ends[np.count_nonzero(survival[:-1] > _NEGLIGIBLE)]
    steepness = 1 + 0.25 * math.log(len(rates))
    panels = max(4, math.ceil(math.sqrt(rates.max() * end) * steepness / 3))
    width = math.sqrt(end) / panels
    roots = width * (np.arange(panels)[:, None] + (_NODES + 1) / 2)
    return (roots**2).ravel(), (roots * width * _WEIGHTS).ravel()


def cycle(rates: Floats, quantities: Ints) -> tuple[float, Floats, Floats]:
    """The mean cycle time, each company's mean stock, and its chance of ending a cycle."""
    times, weights = quadrature(rates, quantities)
    demand, q = rates[:, None] * times, quantities[:, None]
    in_stock = gammaincc(q, demand)
    mass = weights * in_stock.prod(axis=0)
    above_one = np.where(q > 1, gammaincc(np.maximum(q - 1, 1), demand), 0)
    above_one /= np.maximum(in_stock, 1e-300)
    length = float(mass.sum())
    return length, (q - demand * above_one) @ mass / length, rates * ((1 - above_one) @ mass)
