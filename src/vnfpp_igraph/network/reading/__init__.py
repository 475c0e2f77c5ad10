"""What the attributes of a graph mean: roles, capacities, labels, delays and bandwidths."""
