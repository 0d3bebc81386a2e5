"""The report of a coupled game."""
