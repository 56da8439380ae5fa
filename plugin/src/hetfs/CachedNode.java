package hetfs;

import java.util.Arrays;
import org.neo4j.graphdb.Direction;

/**
 * What has been read of one node. It never changes. An α that is not stored is NaN.
 *
 * <p>One array holds the rest, which keeps it small and near: sections, each a header of its kind and length and then
 * its words. A label has no word, a degree has one, and a row has a neighbour and the bits of w for each edge.
 */
record CachedNode(double content, double centrality, long[] words) {
    static final int ABSENT = -1;
    private static final int LABEL = 3; // 0 to 2 are the rows, by direction
    private static final int DEGREE = 4;

    static int row(int type, Direction direction) {
        return type << 3 | direction.ordinal();
    }

    static int label(int label) {
        return label << 3 | LABEL;
    }

    static int degree(int propertyKey) {
        return propertyKey << 3 | DEGREE;
    }

    static long header(int kind, int length) {
        return (long) kind << 32 | length;
    }

    /** Where the words of a section start, or ABSENT. */
    int find(int kind) {
        for (int at = 0; at < words.length; at = end(at + 1)) {
            if ((int) (words[at] >> 32) == kind) {
                return at + 1;
            }
        }
        return ABSENT;
    }

    int end(int start) {
        return start + (int) words[start - 1];
    }

    double number(int at) {
        return Double.longBitsToDouble(words[at]);
    }

    boolean hasAny(int[] labels) {
        for (int label : labels) {
            if (find(label(label)) != ABSENT) {
                return true;
            }
        }
        return false;
    }

    int storedDegrees() {
        int count = 0;
        for (int at = 0; at < words.length; at = end(at + 1)) {
            count += (words[at] >> 32 & 7) == DEGREE ? 1 : 0;
        }
        return count;
    }

    CachedNode with(int kind, SparseVector row) {
        long[] more = Arrays.copyOf(words, words.length + 1 + 2 * row.size());
        int to = words.length;
        more[to++] = header(kind, 2 * row.size());
        for (int at = 0; at < row.size(); at++) {
            more[to++] = row.node(at);
            more[to++] = Double.doubleToRawLongBits(row.sum(at));
        }
        return new CachedNode(content, centrality, more);
    }
}
