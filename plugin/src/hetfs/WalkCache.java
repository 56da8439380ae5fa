package hetfs;

import java.util.HashMap;
import java.util.Map;

/** Sums over walks that later calls may need again. They depend on many nodes, so any commit ends them. */
final class WalkCache {
    private static final SparseVector NONE = new SparseVector(0);
    private static final int ENTRY_BYTES = 1000;

    private final Map<Object, SparseVector> byWalk = new HashMap<>(); // no tally changes once it is here
    private long position;
    private volatile long bytes;

    long bytes() {
        return bytes;
    }

    synchronized void clear() {
        byWalk.clear();
        bytes = 0;
    }

    synchronized SparseVector get(long at, Object walk) {
        return at == position ? byWalk.getOrDefault(walk, NONE) : NONE;
    }

    synchronized void add(long at, Object walk, SparseVector more, long cap) {
        if (at < position) {
            return;
        }
        SparseVector known = get(at, walk);
        for (int i = 0; i < known.size(); i++) {
            if (more.sumOf(known.node(i)) == 0) {
                more.add(known.node(i), known.sum(i));
            }
        }
        if (at > position || bytes + more.bytes() + ENTRY_BYTES > cap) {
            byWalk.clear();
            position = at;
        }
        if (more.bytes() + ENTRY_BYTES <= cap) {
            byWalk.put(walk, more);
        }
        bytes = byWalk.values().stream()
                .mapToLong(sums -> sums.bytes() + ENTRY_BYTES)
                .sum();
    }
}
