"""The team learner, for retailers who want the least total cost. Start from `learner.py`."""
