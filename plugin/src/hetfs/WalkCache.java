package hetfs;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongSupplier;

/**
 * Caches tour sums that later calls may need again: each node's sum with itself, which `normalize` divides by, and the
 * scores that a node with many edges passes on over the last two steps of a path.
 *
 * <p>Each depends on many nodes, so all entries belong to one journal position, and any commit ends them. A vector is
 * never changed once it is stored, so callers may read it without the lock.
 *
 * <p>An entry is a list of vectors, each several times as large as the next. New sums are merged only with the small
 * ones at its end, so a call that adds a few sums does not pay for copying all the others.
 */
final class WalkCache {
    private static final int SIZE_RATIO = 8; // between one vector of an entry and the next
    private static final int ENTRY_BYTES = 1000; // an allowance for the key

    private final LongSupplier cap;
    private final Map<Object, List<SparseVector>> sumsByWalk = new HashMap<>();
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
     * Returns the tour sums cached under the key {@code walk}. The list is empty if there are none, or if they date
     * from another point in the commit journal than {@code callerPosition}.
     */
    synchronized List<SparseVector> get(long callerPosition, Object walk) {
        return callerPosition == position ? sumsByWalk.getOrDefault(walk, List.of()) : List.of();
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
        List<SparseVector> entry = new ArrayList<>(get(callerPosition, walk));
        while (!entry.isEmpty() && entry.get(entry.size() - 1).size() < SIZE_RATIO * (long) sums.size()) {
            SparseVector stored = entry.remove(entry.size() - 1);
            for (int i = 0; i < stored.size(); i++) {
                if (sums.get(stored.nodeAt(i)) == 0) {
                    sums.add(stored.nodeAt(i), stored.valueAt(i));
                }
            }
        }
        entry.add(sums);
        long maxBytes = cap.getAsLong();
        long entryBytes = bytesOf(entry);
        if (callerPosition > position || bytes + entryBytes - bytesOf(sumsByWalk.get(walk)) > maxBytes) {
            clear();
            position = callerPosition;
        }
        if (entryBytes <= maxBytes) {
            bytes += entryBytes - bytesOf(sumsByWalk.put(walk, entry));
        }
    }

    /** Returns the estimated memory that an entry takes, or 0 for null. */
    private static long bytesOf(List<SparseVector> entry) {
        return entry == null ? 0 : ENTRY_BYTES + entry.stream().mapToLong(SparseVector::bytes).sum();
    }
}
