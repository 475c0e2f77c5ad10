"""Slow, plain versions of the compiled kernels, to test them against."""
