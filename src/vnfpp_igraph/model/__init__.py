"""Queues, scores, rule checks and packet simulation."""
