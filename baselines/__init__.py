"""Exact and analytic answers, as functions from a game to a result."""
