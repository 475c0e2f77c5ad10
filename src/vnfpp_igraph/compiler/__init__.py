"""numba's compiler, less the work that our kernels do not need, and their cache."""
