"""Designing for failures: which the state tries, which it carries, and the full check."""
