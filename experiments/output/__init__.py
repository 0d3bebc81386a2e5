"""A result as a report, and its three forms: terminal, JSON and HTML."""
