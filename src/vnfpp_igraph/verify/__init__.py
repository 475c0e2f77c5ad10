"""Checks on a placement that owe nothing to the search: the checker and the simulator."""
