"""How numba compiles the kernels, and their cache."""
