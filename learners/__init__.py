"""Whatever improves from samples: NDP, torch learners and forecasters."""
