"""What a person runs: the command line, comparisons, sweeps, reports and papers."""
