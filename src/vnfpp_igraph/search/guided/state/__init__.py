"""A solution that is being changed, with its loads and its cost."""
