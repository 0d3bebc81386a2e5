"""The team planner, for retailers who want the least total cost. Start from `planner.py`."""
