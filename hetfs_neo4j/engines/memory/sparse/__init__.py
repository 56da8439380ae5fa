"""The parts of the memory engine that use SciPy's sparse matrices and NumPy in place of the compiled kernels."""
