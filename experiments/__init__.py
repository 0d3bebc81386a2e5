"""What a person runs: the command line, histories, comparisons, sweeps and reports."""
