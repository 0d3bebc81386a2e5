"""For an analyst: the orders of today, and what a policy would have cost on a real history."""
