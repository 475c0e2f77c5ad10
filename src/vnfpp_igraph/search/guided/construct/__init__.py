"""Builds placements from nothing."""
