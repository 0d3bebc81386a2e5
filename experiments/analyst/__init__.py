"""The reports of `forecast`, `plan` and `backtest`."""
