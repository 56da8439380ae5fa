package hetfs;

import java.util.HashMap;
import java.util.Map;
import java.util.function.LongSupplier;

/**
 * Caches tour sums that later calls may need again: each node's sum with itself, which `normalize` divides by, and the
 * scores that a node with many edges passes on over the last two steps of a path.
 *
 * <p>Each depends on many nodes, so all entries belong to one journal position, and any commit ends them. A vector is
 * never changed once it is stored, so callers may read it without the lock.
 */
final class WalkCache {
    static final SparseVector EMPTY = new SparseVector(0);
    private static final int ENTRY_BYTES = 1000; // an allowance for the key

    private final LongSupplier cap;
    private final Map<Object, SparseVector> sumsByWalk = new HashMap<>();
    private long position;
    private volatile long bytes;

    WalkCache(LongSupplier cap) {
        this.cap = cap;
    }

    /** Returns the estimated memory that the cached tour sums take up, in bytes. */
    long bytes() {
        return bytes;
    }

    /** Drops all cached tour sums. */
    synchronized void clear() {
        sumsByWalk.clear();
        bytes = 0;
    }

    /** Clears the cache if it is over its cap. */
    synchronized void evictToCap() {
        if (bytes > cap.getAsLong()) {
            clear();
        }
    }

    /**
     * Returns the tour sums cached under the key {@code walk}. The vector is empty if there are none, or if they date
     * from another point in the commit journal than {@code callerPosition}.
     */
    synchronized SparseVector get(long callerPosition, Object walk) {
        return callerPosition == position ? sumsByWalk.getOrDefault(walk, EMPTY) : EMPTY;
    }

    /**
     * Caches tour sums under the key {@code walk}, merged with those it already has for other nodes, and takes the
     * vector over. {@code callerPosition} is the point in the commit journal at which they were computed. Sums older
     * than the cache are dropped. Newer sums, or a full cache, first clear the cache.
     */
    synchronized void add(long callerPosition, Object walk, SparseVector sums) {
        if (callerPosition < position) {
            return;
        }
        SparseVector stored = get(callerPosition, walk);
        for (int i = 0; i < stored.size(); i++) {
            if (sums.get(stored.nodeAt(i)) == 0) {
                sums.add(stored.nodeAt(i), stored.valueAt(i));
            }
        }
        long maxBytes = cap.getAsLong();
        long entryBytes = sums.bytes() + ENTRY_BYTES;
        if (callerPosition > position || bytes + entryBytes > maxBytes) {
            clear();
            position = callerPosition;
        }
        if (entryBytes <= maxBytes) {
            SparseVector replaced = sumsByWalk.put(walk, sums);
            bytes += entryBytes - (replaced == null ? 0 : replaced.bytes() + ENTRY_BYTES);
        }
    }
}
