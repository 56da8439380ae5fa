package hetfs;

import java.util.Arrays;
import java.util.function.LongSupplier;

/**
 * Cached nodes by id, within a cap in bytes.
 *
 * <p>The layout is a table of pages, each with the slots of 256 consecutive ids. When the cache is full, whole pages
 * are evicted in rotation.
 *
 * <p>Changes hold the lock, and {@link #get} takes none. That is safe because a {@link CachedNode} is immutable, and
 * because each call first passes the lock of {@link CommitListener}, after which it sees every earlier eviction.
 *
 * <p>A read of the store can race with a commit. So a reader puts a claim in the node's slot before it reads, and fills
 * the slot only if its claim is still there. A commit empties the slot after it has changed the store, which removes
 * either the claim or the value. What was read before or during a commit therefore never outlives it.
 */
final class NodeCache {
    private static final int PAGE_BITS = 8;
    private static final int PAGE_SLOTS = 1 << PAGE_BITS;
    private static final int PAGE_BYTES = 16 + 4 * PAGE_SLOTS;
    private static final int NODE_BYTES = 48; // the object, and the header of its array

    private final LongSupplier cap;
    private volatile CachedNode[][] pages = new CachedNode[0][];
    private long bytes;
    private long size;
    private int nextToEvict;

    NodeCache(LongSupplier cap) {
        this.cap = cap;
    }

    /** Returns the cached node with an id, or null if it is not cached or a call is still reading it from the store. */
    CachedNode get(long id) {
        CachedNode node = slot(id);
        return node == null || node.words() == null ? null : node;
    }

    /**
     * Puts a new placeholder in a node's slot before the node is read from the store, and returns it for the
     * {@link #replace} that follows. A commit in between removes the placeholder, so a stale read is not cached.
     */
    synchronized CachedNode claim(long id) {
        int page = Math.toIntExact(id >> PAGE_BITS);
        if (page >= pages.length) {
            pages = Arrays.copyOf(pages, page + page / 2 + 1);
        }
        if (pages[page] == null) {
            pages[page] = new CachedNode[PAGE_SLOTS];
            bytes += PAGE_BYTES;
        }
        CachedNode claim = new CachedNode(0, 0, null);
        setSlot(id, claim);
        return claim;
    }

    /**
     * Caches a node if its slot still holds {@code expected}, the placeholder or older copy from before the read. A
     * node that would take more than half of the cache's bytes is not stored. Then evicts pages to fit the cap.
     */
    synchronized void replace(long id, CachedNode expected, CachedNode node) {
        if (slot(id) == expected && bytesOf(node) <= cap.getAsLong() / 2) {
            setSlot(id, node);
        }
        evictToCap();
    }

    /** Evicts pages, each of 256 consecutive node ids, in rotation until the cache is within its limit in bytes. */
    synchronized void evictToCap() {
        long maxBytes = cap.getAsLong();
        while (bytes > maxBytes) {
            if (pages[nextToEvict] != null) {
                long firstId = (long) nextToEvict << PAGE_BITS;
                for (int offset = 0; offset < PAGE_SLOTS; offset++) {
                    setSlot(firstId + offset, null);
                }
                pages[nextToEvict] = null;
                bytes -= PAGE_BYTES;
            }
            nextToEvict = (nextToEvict + 1) % pages.length;
        }
    }

    synchronized void evict(long id) {
        if (slot(id) != null) {
            setSlot(id, null);
        }
    }

    synchronized void clear() {
        pages = new CachedNode[0][];
        bytes = 0;
        size = 0;
        nextToEvict = 0;
    }

    /** Returns the number of cached nodes, including placeholders for those that are still being read. */
    synchronized long size() {
        return size;
    }

    /** Returns an estimate of the memory that the cached nodes and their pages take, in bytes. */
    synchronized long bytes() {
        return bytes;
    }

    /** Returns what a node's slot holds: the node, a placeholder from {@link #claim}, or null. */
    private CachedNode slot(long id) {
        CachedNode[][] table = pages;
        long pageNumber = id >> PAGE_BITS;
        CachedNode[] page = pageNumber < table.length ? table[(int) pageNumber] : null;
        return page == null ? null : page[(int) id & (PAGE_SLOTS - 1)];
    }

    /** Fills or empties a slot of an existing page, and updates the totals. */
    private void setSlot(long id, CachedNode node) {
        CachedNode old = slot(id);
        bytes += bytesOf(node) - bytesOf(old);
        size += (node == null ? 0 : 1) - (old == null ? 0 : 1);
        pages[(int) (id >> PAGE_BITS)][(int) id & (PAGE_SLOTS - 1)] = node;
    }

    private static long bytesOf(CachedNode node) {
        if (node == null) {
            return 0;
        }
        return NODE_BYTES + (node.words() == null ? 0 : 8L * node.words().length);
    }
}
