package hetfs;

import java.util.Arrays;
import java.util.function.LongSupplier;

/**
 * Vertices by node id, within a number of bytes. Reading takes no lock.
 *
 * <p>A reader claims a node's place before it reads the store, and may fill the place only if its claim is still
 * there. A commit empties the place, so what was read before or during the commit never stays.
 */
final class NodeCache {
    private static final int PAGE_BITS = 8;
    private static final int PAGE = 1 << PAGE_BITS;
    private static final int PAGE_BYTES = 16 + 4 * PAGE;
    private static final int VERTEX_BYTES = 48; // the object, and the header of its array

    private final LongSupplier cap;
    private volatile CachedNode[][] pages = new CachedNode[0][];
    private long bytes;
    private long nodes;
    private long reads;
    private int hand;

    NodeCache(LongSupplier cap) {
        this.cap = cap;
    }

    /** Null if the node is not here. */
    CachedNode get(long node) {
        CachedNode found = held(node);
        return found == null || found.words() == null ? null : found;
    }

    synchronized CachedNode claim(long node) {
        int page = Math.toIntExact(node >> PAGE_BITS);
        if (page >= pages.length) {
            pages = Arrays.copyOf(pages, page + page / 2 + 1);
        }
        if (pages[page] == null) {
            pages[page] = new CachedNode[PAGE];
            bytes += PAGE_BYTES;
        }
        CachedNode claim = new CachedNode(0, 0, null);
        set(node, claim);
        return claim;
    }

    /** Keeps what was just read, if the claim or the vertex that the reading began with is still in place. */
    synchronized void replace(long node, CachedNode began, CachedNode read) {
        reads++;
        if (held(node) == began && bytes(read) <= cap.getAsLong() / 2) {
            set(node, read);
        }
        shrink();
    }

    /** Drops pages in turn until the rest fit. */
    synchronized void shrink() {
        for (long most = cap.getAsLong(); bytes > most; hand = (hand + 1) % pages.length) {
            if (pages[hand] != null) {
                for (int at = 0; at < PAGE; at++) {
                    set((long) hand << PAGE_BITS | at, null);
                }
                pages[hand] = null;
                bytes -= PAGE_BYTES;
            }
        }
    }

    synchronized void drop(long node) {
        if (held(node) != null) {
            set(node, null);
        }
    }

    synchronized void clear() {
        pages = new CachedNode[0][];
        bytes = 0;
        nodes = 0;
        hand = 0;
    }

    synchronized Procedures.Status status(String version, long beside) {
        return new Procedures.Status(version, nodes, bytes + beside, cap.getAsLong() + beside, reads);
    }

    private CachedNode held(long node) {
        CachedNode[][] all = pages;
        CachedNode[] page = node >> PAGE_BITS < all.length ? all[(int) (node >> PAGE_BITS)] : null;
        return page == null ? null : page[(int) node & PAGE - 1];
    }

    private void set(long node, CachedNode vertex) {
        CachedNode old = held(node);
        bytes += bytes(vertex) - bytes(old);
        nodes += (vertex == null ? 0 : 1) - (old == null ? 0 : 1);
        pages[(int) (node >> PAGE_BITS)][(int) node & PAGE - 1] = vertex;
    }

    private static long bytes(CachedNode vertex) {
        return vertex == null ? 0 : VERTEX_BYTES + (vertex.words() == null ? 0 : 8L * vertex.words().length);
    }
}
