package hetfs;

import java.util.Arrays;

/**
 * A number for each of some node ids. Entries have dense indexes, in the order in which they were first added.
 *
 * <p>Two parallel arrays hold the entries, so that a walk iterates without hashing. A hash table with linear probing
 * maps a node id to its index.
 */
final class SparseVector {
    private static final int MAX_INITIAL_CAPACITY = 1 << 17;
    private static final long FIBONACCI_MULTIPLIER = 0x9E3779B97F4A7C15L;

    private long[] nodes;
    private double[] values;
    private int[] slots; // an entry's index plus 1, or 0 for a free slot; the length is a power of two
    private int size;

    SparseVector(long expectedSize) {
        int capacity = (int) Math.max(2, Math.min(expectedSize, MAX_INITIAL_CAPACITY));
        nodes = new long[capacity];
        values = new double[capacity];
        slots = new int[Integer.highestOneBit(3 * capacity)];
    }

    /** Returns the vector that is 1 at a node and 0 elsewhere. */
    static SparseVector unit(long node) {
        SparseVector vector = new SparseVector(1);
        vector.add(node, 1);
        return vector;
    }

    /** Returns the number of nodes that have an entry. */
    int size() {
        return size;
    }

    /** Returns the node id of an entry. Entries are numbered from 0, in the order in which they were added. */
    long nodeAt(int index) {
        return nodes[index];
    }

    /** Returns the value of the entry with this index, which is not a node id. */
    double valueAt(int index) {
        return values[index];
    }

    /** Replaces the value of the entry with this index, which is not a node id. */
    void setValueAt(int index, double value) {
        values[index] = value;
    }

    /** Returns a node's value, or 0 if it has no entry. */
    double get(long node) {
        int entry = slots[findSlot(node)];
        return entry == 0 ? 0 : values[entry - 1];
    }

    /** Adds to a node's value, and creates its entry if there is none. */
    void add(long node, double value) {
        int slot = findSlot(node);
        if (slots[slot] != 0) {
            values[slots[slot] - 1] += value;
            return;
        }
        if (size == nodes.length) {
            grow();
            slot = findSlot(node);
        }
        nodes[size] = node;
        values[size++] = value;
        slots[slot] = size;
    }

    /** Returns the sum of the two vectors. It reuses the larger one, so neither may be used afterwards. */
    SparseVector merge(SparseVector other) {
        if (size < other.size) {
            return other.merge(this);
        }
        addScaled(other, 1);
        return this;
    }

    /** Adds a multiple of another vector to this one. The other stays unchanged. */
    void addScaled(SparseVector other, double factor) {
        if (size > 0) {
            for (int i = 0; i < other.size; i++) {
                add(other.nodes[i], factor * other.values[i]);
            }
            return;
        }
        // Copying the hash table is quicker than building it again.
        nodes = other.nodes.clone();
        slots = other.slots.clone();
        values = new double[nodes.length];
        size = other.size;
        for (int i = 0; i < size; i++) {
            values[i] = factor * other.values[i];
        }
    }

    double dot(SparseVector other) {
        double total = 0;
        for (int i = 0; i < size; i++) {
            total += values[i] * (other == this ? values[i] : other.get(nodes[i]));
        }
        return total;
    }

    /** Returns the heap memory that the vector's arrays take. */
    long bytes() {
        return 16L * nodes.length + 4L * slots.length;
    }

    /** Returns the slot of the hash table that holds a node, or else the free slot where it belongs. */
    private int findSlot(long node) {
        int mask = slots.length - 1;
        int slot = (int) ((node * FIBONACCI_MULTIPLIER) >>> Long.numberOfLeadingZeros(mask));
        while (slots[slot] != 0 && nodes[slots[slot] - 1] != node) {
            slot = (slot + 1) & mask;
        }
        return slot;
    }

    /** Doubles the capacity, and rebuilds the hash table. */
    private void grow() {
        nodes = Arrays.copyOf(nodes, 2 * size);
        values = Arrays.copyOf(values, 2 * size);
        slots = new int[2 * slots.length];
        for (int i = 0; i < size; i++) {
            slots[findSlot(nodes[i])] = i + 1;
        }
    }
}
