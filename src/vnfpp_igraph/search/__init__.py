"""Encodings, operators, the Platypus problem and algorithms, and the solver."""
