"""Shortest-path routes with per-hop ECMP, and condensed routing tables."""
