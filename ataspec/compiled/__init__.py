"""How Numba kernels are declared, cached on disk and compiled once for all workers."""
