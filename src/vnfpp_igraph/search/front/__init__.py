"""The front: what a search keeps of it, and how a result shows it and chooses from it."""
