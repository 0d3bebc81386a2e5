"""Learners for the periodic game."""
