package hetfs;

import java.util.Arrays;
import java.util.concurrent.atomic.LongAdder;
import org.eclipse.collections.impl.list.mutable.primitive.LongArrayList;
import org.neo4j.graphdb.Direction;
import org.neo4j.internal.kernel.api.NodeCursor;
import org.neo4j.internal.kernel.api.PropertyCursor;
import org.neo4j.internal.kernel.api.RelationshipTraversalCursor;
import org.neo4j.internal.kernel.api.TokenRead;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.storageengine.api.PropertySelection;
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.token.api.TokenConstants;
import org.neo4j.values.storable.NumberValue;
import org.neo4j.values.storable.Values;

/** Reads nodes and their rows of neighbours from Neo4j's store, with one transaction's rights and writes. */
final class StoreReader implements AutoCloseable {
    private final KernelTransaction transaction;
    private final LongAdder reads;
    private final TokenRead tokens;
    private final NodeCursor nodes;
    private final RelationshipTraversalCursor edges;
    private final PropertyCursor properties;

    /** Opens the cursors in a transaction. {@code reads} counts each node and each row of neighbours that is read. */
    StoreReader(KernelTransaction transaction, LongAdder reads) {
        this.transaction = transaction;
        this.reads = reads;
        tokens = transaction.tokenRead();
        var cursors = transaction.cursors();
        nodes = cursors.allocateNodeCursor(transaction.cursorContext(), transaction.memoryTracker());
        edges = cursors.allocateRelationshipTraversalCursor(transaction.cursorContext(), transaction.memoryTracker());
        properties = cursors.allocatePropertyCursor(transaction.cursorContext(), transaction.memoryTracker());
    }

    /**
     * Reads a node's labels, content, centrality and degrees, but not its neighbours. A deleted node has none of them.
     */
    CachedNode readNode(long node) {
        reads.increment();
        double content = 1;
        double centrality = Double.NaN;
        LongArrayList words = new LongArrayList();
        if (seek(node)) {
            for (int label : nodes.labels().all()) {
                words.add(CachedNode.header(CachedNode.labelKey(label), 0));
            }
            nodes.properties(properties, PropertySelection.ALL_PROPERTIES);
            while (properties.next()) {
                String name = tokens.propertyKeyGetName(properties.propertyKey());
                if (name.equals(Format.CONTENT)) {
                    content = propertyAsDouble();
                } else if (name.equals(Format.CENTRALITY)) {
                    centrality = propertyAsDouble();
                } else if (name.startsWith(Format.DEGREE)) {
                    words.add(CachedNode.header(CachedNode.degreeKey(properties.propertyKey()), 1));
                    words.add(Double.doubleToRawLongBits(propertyAsDouble()));
                }
            }
        }
        return new CachedNode(content, centrality, words.toArray());
    }

    /**
     * Reads a node's neighbours over one relationship type and direction, each with its summed edge weight. It skips
     * relationships that are stored HetFS results.
     */
    SparseVector readRow(long node, int type, Direction direction) {
        reads.increment();
        SparseVector row = new SparseVector(8);
        if (type == TokenConstants.NO_TOKEN || !seek(node)) {
            return row;
        }
        int weightKey = tokens.propertyKey(Format.WEIGHT);
        int mutualKey = direction == Direction.BOTH ? tokens.propertyKey(Format.MUTUAL) : TokenConstants.NO_TOKEN;
        int writtenKey = tokens.propertyKey(Format.WRITTEN);
        int[] existingKeys = Arrays.stream(new int[] {weightKey, mutualKey, writtenKey})
                .filter(key -> key != TokenConstants.NO_TOKEN)
                .toArray();
        PropertySelection selection = PropertySelection.selection(existingKeys);
        nodes.relationships(edges, RelationshipSelection.selection(type, direction));
        while (edges.next()) {
            transaction.assertOpen();
            double weight = 1;
            boolean writtenBack = false;
            edges.properties(properties, selection);
            while (properties.next()) {
                int key = properties.propertyKey();
                if (key == weightKey) {
                    weight *= propertyAsDouble();
                } else if (key == writtenKey) {
                    writtenBack = true;
                } else if (key == mutualKey && Values.TRUE.equals(properties.propertyValue())) {
                    weight *= 0.5; // two relationships in opposite directions make one undirected edge
                }
            }
            if (!writtenBack) {
                row.add(edges.otherNodeReference(), weight);
            }
        }
        return row;
    }

    /** Reads the ids of the types of a node's relationships. */
    int[] readRelationshipTypes(long node) {
        return seek(node) ? nodes.relationshipTypes() : new int[0];
    }

    /** Closes the property, relationship and node cursors. */
    @Override
    public void close() {
        properties.close();
        edges.close();
        nodes.close();
    }

    /** Moves the node cursor to a node. Returns false if the node is deleted, or hidden from the caller. */
    private boolean seek(long node) {
        transaction.dataRead().singleNode(node, nodes);
        return nodes.next();
    }

    /** Returns the value at the property cursor, or refuses one that is not a number. */
    private double propertyAsDouble() {
        if (properties.propertyValue() instanceof NumberValue number) {
            return number.doubleValue();
        }
        throw new Refusal(
                "A stored %s is not a number, as after a merge of nodes. Run prepare again.",
                tokens.propertyKeyGetName(properties.propertyKey()));
    }
}
