package hetfs;

import java.util.Arrays;

/** A sum for each of some nodes, in the order in which they first came. */
final class SparseVector {
    private static final int MOST_EXPECTED = 1 << 17;

    private long[] nodes;
    private double[] sums;
    private int[] slots; // open addressing: a position plus 1, or 0
    private int size;

    SparseVector(long expected) {
        int room = (int) Math.max(2, Math.min(expected, MOST_EXPECTED));
        nodes = new long[room];
        sums = new double[room];
        slots = new int[Integer.highestOneBit(3 * room)];
    }

    static SparseVector of(long node) {
        SparseVector one = new SparseVector(1);
        one.add(node, 1);
        return one;
    }

    int size() {
        return size;
    }

    long node(int at) {
        return nodes[at];
    }

    double sum(int at) {
        return sums[at];
    }

    void set(int at, double sum) {
        sums[at] = sum;
    }

    double sumOf(long node) {
        int found = slots[slot(node)];
        return found == 0 ? 0 : sums[found - 1];
    }

    void add(long node, double value) {
        int slot = slot(node);
        if (slots[slot] != 0) {
            sums[slots[slot] - 1] += value;
            return;
        }
        if (size == nodes.length) {
            grow();
            slot = slot(node);
        }
        nodes[size] = node;
        sums[size++] = value;
        slots[slot] = size;
    }

    /** This tally with another added to it. Neither may be used again. */
    SparseVector plus(SparseVector other) {
        return size == 0 ? other : plus(other, 1);
    }

    /** This tally with a multiple of another added to it. The other stays as it is. */
    SparseVector plus(SparseVector other, double factor) {
        if (size == 0) {
            nodes = other.nodes.clone();
            slots = other.slots.clone();
            sums = new double[nodes.length];
            size = other.size;
            for (int at = 0; at < size; at++) {
                sums[at] = factor * other.sums[at];
            }
            return this;
        }
        for (int at = 0; at < other.size; at++) {
            add(other.nodes[at], factor * other.sums[at]);
        }
        return this;
    }

    double dot(SparseVector other) {
        double total = 0;
        for (int at = 0; at < size; at++) {
            total += sums[at] * (other == this ? sums[at] : other.sumOf(nodes[at]));
        }
        return total;
    }

    long bytes() {
        return 16L * nodes.length + 4L * slots.length;
    }

    private int slot(long node) {
        int mask = slots.length - 1;
        int slot = (int) (node * 0x9E3779B97F4A7C15L >>> Long.numberOfLeadingZeros(mask));
        while (slots[slot] != 0 && nodes[slots[slot] - 1] != node) {
            slot = slot + 1 & mask;
        }
        return slot;
    }

    private void grow() {
        nodes = Arrays.copyOf(nodes, 2 * size);
        sums = Arrays.copyOf(sums, 2 * size);
        slots = new int[2 * slots.length];
        for (int at = 0; at < size; at++) {
            slots[slot(nodes[at])] = at + 1;
        }
    }
}
