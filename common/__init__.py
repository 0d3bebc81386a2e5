"""What every layer needs: errors, checks, safe writing, compiling, and reading a table."""
