"""Speed and memory, each as a ratio to a peer in the same run. `make bench` runs them all."""

import os

os.environ.setdefault("HETFS_COMPILE", "wait")  # measure the compiled kernels, not their SciPy fallback
