"""Forecasters of demand and of set-up costs."""

from .poisson import PoissonFit, fit_poisson
from .smoothing import Smoothing, smooth

__all__ = ["PoissonFit", "Smoothing", "fit_poisson", "smooth"]
