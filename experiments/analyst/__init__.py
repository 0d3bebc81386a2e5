"""The verbs that lead from sales to orders, and their reports."""
