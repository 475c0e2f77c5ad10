"""Topologies in every format, and the lists of nodes that add to them."""
