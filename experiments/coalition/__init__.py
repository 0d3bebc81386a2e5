"""The report of a coalition game."""
