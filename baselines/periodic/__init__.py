"""Exact and analytic answers to the periodic game, and the certificate of a policy."""
