"""Services, placements, and the problem that they pose on a network, as arrays."""
