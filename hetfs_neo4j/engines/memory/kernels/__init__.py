"""The inner loops of the memory engine, compiled by Numba, and the arrays that they work on.

Start with `layout`, which describes the arrays. A ranking from one source runs through `ranking`, which moves sums
along the edges with `push`, skips the neighbours of hubs with `hubs`, and picks the best nodes with `selection`. `bulk`
ranks from many sources. `products` serves recommendations. `jit`, `hints`, `lanes`, `leaders` and `intrinsics` are the
tools that these are written with.

Why it is safe
    The kernels check no bounds and allocate nothing. They rely on these invariants:

    1. The arrays of a `Graph` agree with each other. `index.arrays` builds them so, and `index.soundness` checks any
       that come from a file.
    2. No weight or factor is negative, so a sum that has left 0 never returns to it. `push.add_to_sum` lists a
       node when its sum leaves 0, hence at most once, and a list of nodes needs no more room than the graph has nodes,
       plus one spare place. Sources of negative weight are subtracted outside the kernels, by the runner.
    3. Each thread has its own `Scratch`, whose `sums`, `totals` and `blocked` are all zero between queries.
    4. The runner calls the machine code directly, which does not check the arguments' types. It passes only arrays of
       the types that the kernel was compiled for.

    Threads share the `Graph` and the `Program`. The only writes to those are to `Program.self_sums`, where all threads
    write the same value, and to the STOP setting.

Changing a kernel
    The shape of the loops is tuned, and the benchmarks show whether a change costs time. Any edit to a file in this
    folder makes all kernels compile again (see `jit`). With NUMBA_DISABLE_JIT=1 they run as plain Python, with bounds
    checks. `memory.scipy_fallback` computes the same scores, and the tests hold the two to each other.
"""
