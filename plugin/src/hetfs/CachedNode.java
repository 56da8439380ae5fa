package hetfs;

import java.util.Arrays;
import org.neo4j.graphdb.Direction;

/**
 * What has been read of one node. It is immutable: adding a row makes a copy.
 *
 * <p>Labels, degrees and rows of neighbours share one array, which keeps a node small and contiguous. The array is a
 * run of sections. Each starts with a header word, whose high half is the section's key and whose low half is the
 * number of words that follow. A key is a Neo4j token id, shifted left by three bits that give the kind of section:
 *
 * <pre>
 * kind   token          words that follow
 * 0 to 2 type           a row, by direction: for each neighbour, its id and then the bits of the edge weight w
 * 3      label          none
 * 4      property key   the bits of the stored degree β
 * </pre>
 *
 * @param content the content weight χ, or 1 if none is stored
 * @param centrality the centrality α, or NaN if none is stored
 * @param words the sections; null marks a claim in {@link NodeCache}
 */
record CachedNode(double content, double centrality, long[] words) {
    static final int ABSENT = -1;
    private static final int KIND_BITS = 3;
    private static final int KIND_MASK = (1 << KIND_BITS) - 1;
    private static final int LABEL = 3;
    private static final int DEGREE = 4;

    /** Returns the key of the section of {@code words} that lists the neighbours over a type in a direction. */
    static int rowKey(int type, Direction direction) {
        return type << KIND_BITS | direction.ordinal();
    }

    /** Returns the key of the empty section of {@code words} whose presence says that the node has a label. */
    static int labelKey(int label) {
        return label << KIND_BITS | LABEL;
    }

    /** Returns the key of the section of {@code words} that holds the degree stored under a property key. */
    static int degreeKey(int propertyKey) {
        return propertyKey << KIND_BITS | DEGREE;
    }

    /** Returns the header that starts a section of {@code words}: its key and its length, packed into one long. */
    static long header(int key, int length) {
        return (long) key << 32 | length;
    }

    /**
     * Returns the index in {@code words} at which the section with this key has its data, or ABSENT if there is no such
     * section.
     */
    int sectionStart(int key) {
        for (int header = 0; header < words.length; header = sectionEnd(header + 1)) {
            if ((int) (words[header] >> 32) == key) {
                return header + 1;
            }
        }
        return ABSENT;
    }

    /**
     * Returns the index in {@code words} just past a section's data. {@code start} comes from {@link #sectionStart}.
     */
    int sectionEnd(int start) {
        return start + (int) words[start - 1];
    }

    /** Returns the double, such as an edge weight or a degree, whose bits are stored at an index of {@code words}. */
    double doubleAt(int index) {
        return Double.longBitsToDouble(words[index]);
    }

    boolean hasAnyLabel(int... labels) {
        for (int label : labels) {
            if (sectionStart(labelKey(label)) != ABSENT) {
                return true;
            }
        }
        return false;
    }

    /** Counts the relationship types for which the node has a stored degree. */
    int countStoredDegrees() {
        int count = 0;
        for (int header = 0; header < words.length; header = sectionEnd(header + 1)) {
            if (((words[header] >> 32) & KIND_MASK) == DEGREE) {
                count++;
            }
        }
        return count;
    }

    /** Returns a copy of this node that also holds a row of neighbours and edge weights, under a {@link #rowKey}. */
    CachedNode withRow(int key, SparseVector row) {
        long[] longer = Arrays.copyOf(words, words.length + 1 + 2 * row.size());
        int next = words.length;
        longer[next++] = header(key, 2 * row.size());
        for (int i = 0; i < row.size(); i++) {
            longer[next++] = row.nodeAt(i);
            longer[next++] = Double.doubleToRawLongBits(row.valueAt(i));
        }
        return new CachedNode(content, centrality, longer);
    }
}
