"""Comparisons of algorithms: runs, indicators and significance tests."""
