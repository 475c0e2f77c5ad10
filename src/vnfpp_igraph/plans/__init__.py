"""The steps from one placement to another."""
