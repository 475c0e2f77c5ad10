"""Readers, writers and the run folder."""
