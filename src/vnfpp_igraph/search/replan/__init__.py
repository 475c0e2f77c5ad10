"""Re-planning: the guided search from a running placement, within a budget of moves."""
