"""Routes between nodes, and the nearest servers of a source."""
