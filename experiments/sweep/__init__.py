"""Many runs of train and evaluate: planned from a file, stored one by one, and summarised."""
