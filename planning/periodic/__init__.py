"""Plans and replays of the periodic game."""
