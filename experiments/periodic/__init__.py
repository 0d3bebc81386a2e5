"""The periodic game's verbs, and their reports and plots."""
