"""The kernel that gathers the keys or names of many rankings. Arrow's `take` would need longer than the search did."""

from .hints import CHUNK, copy_chunk, increment
from .jit import kernel, unsigned
from .layout import Array


@kernel
def take_texts(offsets: Array, data: Array, nodes: Array, ends: Array, out: Array) -> int:
    """Copy the nodes' texts from an Arrow string array's buffers into `out`, and write where each ends into `ends`.

    Returns the number of bytes needed. If that is more than `out` holds, the copy is cut short, and the caller has to
    try again with more room.
    """
    at = 0
    for i in range(len(nodes)):
        begin = offsets[unsigned(nodes[i])]
        length, done = offsets[unsigned(nodes[i] + 1)] - begin, 0
        if begin + length + CHUNK <= len(data) and at + length + CHUNK <= len(out):
            while done < length:  # the last chunk copies too much, which the next text overwrites
                copy_chunk(out, at + done, data, begin + done)
                done = increment(done + CHUNK - 1)
        while done < min(length, len(out) - at):  # near the end of either buffer, byte by byte
            out[unsigned(at + done)], done = data[unsigned(begin + done)], increment(done)
        ends[i] = at = at + length
    return at
