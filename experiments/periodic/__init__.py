"""The periodic game on the command line: solving, comparing, and their reports."""
