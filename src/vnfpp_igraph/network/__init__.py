"""The network: generators, the meaning of attributes, symmetry, routes and tables."""
