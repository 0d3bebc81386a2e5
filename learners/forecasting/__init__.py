"""Forecasters of demand and of set-up costs."""

from .demand import DemandForecast, forecast_demand
from .poisson import PoissonFit, fit_poisson
from .smoothing import Smoothing, smooth

__all__ = ["DemandForecast", "PoissonFit", "Smoothing", "fit_poisson", "forecast_demand", "smooth"]
