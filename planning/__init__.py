"""From a sales history to orders: reading it, forecasts into games, plans and backtests."""
