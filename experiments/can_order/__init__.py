"""The can-order game on the command line."""
