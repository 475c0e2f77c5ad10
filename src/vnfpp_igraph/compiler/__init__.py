"""numba's compiler, less the work that kernels do not need. It touches only our own functions."""
