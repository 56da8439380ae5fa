package hetfs;

import java.util.Arrays;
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

/** Reads vertices and rows from Neo4j's store, as one transaction sees it. */
final class StoreReader implements AutoCloseable {
    private final KernelTransaction transaction;
    private final TokenRead tokens;
    private final NodeCursor nodes;
    private final RelationshipTraversalCursor links;
    private final PropertyCursor properties;

    StoreReader(KernelTransaction transaction) {
        this.transaction = transaction;
        tokens = transaction.tokenRead();
        var cursors = transaction.cursors();
        nodes = cursors.allocateNodeCursor(transaction.cursorContext(), transaction.memoryTracker());
        links = cursors.allocateRelationshipTraversalCursor(transaction.cursorContext(), transaction.memoryTracker());
        properties = cursors.allocatePropertyCursor(transaction.cursorContext(), transaction.memoryTracker());
    }

    /** A node's labels and weights. One that is gone has none. */
    CachedNode vertex(long node) {
        double content = 1;
        double centrality = Double.NaN;
        LongArrayList words = new LongArrayList();
        if (seek(node)) {
            for (int label : nodes.labels().all()) {
                words.add(CachedNode.header(CachedNode.label(label), 0));
            }
            nodes.properties(properties, PropertySelection.ALL_PROPERTIES);
            while (properties.next()) {
                String name = tokens.propertyKeyGetName(properties.propertyKey());
                if (name.equals(Format.CONTENT)) {
                    content = number();
                } else if (name.equals(Format.CENTRALITY)) {
                    centrality = number();
                } else if (name.startsWith(Format.DEGREE)) {
                    words.add(CachedNode.header(CachedNode.degree(properties.propertyKey()), 1));
                    words.add(Double.doubleToRawLongBits(number()));
                }
            }
        }
        return new CachedNode(content, centrality, words.toArray());
    }

    /** A node's neighbours by one type, each with w. Written-back results are no edges. */
    SparseVector row(long node, int type, Direction direction) {
        SparseVector row = new SparseVector(8);
        if (type == TokenConstants.NO_TOKEN || !seek(node)) {
            return row;
        }
        int weight = tokens.propertyKey(Format.WEIGHT);
        int mutual = direction == Direction.BOTH ? tokens.propertyKey(Format.MUTUAL) : TokenConstants.NO_TOKEN;
        int written = tokens.propertyKey(Format.WRITTEN);
        int[] keys = Arrays.stream(new int[] {weight, mutual, written})
                .filter(key -> key >= 0)
                .toArray();
        PropertySelection wanted = PropertySelection.selection(keys);
        nodes.relationships(links, RelationshipSelection.selection(type, direction));
        while (links.next()) {
            transaction.assertOpen();
            double w = 1;
            boolean counts = true;
            links.properties(properties, wanted);
            while (properties.next()) {
                int key = properties.propertyKey();
                counts &= key != written;
                w *= key == weight
                        ? number()
                        : key == mutual && Values.TRUE.equals(properties.propertyValue()) ? 0.5 : 1;
            }
            if (counts) {
                row.add(links.otherNodeReference(), w);
            }
        }
        return row;
    }

    /** The types of a node's relationships. */
    int[] types(long node) {
        return seek(node) ? nodes.relationshipTypes() : new int[0];
    }

    @Override
    public void close() {
        properties.close();
        links.close();
        nodes.close();
    }

    private boolean seek(long node) {
        transaction.dataRead().singleNode(node, nodes);
        return nodes.next();
    }

    private double number() {
        if (properties.propertyValue() instanceof NumberValue number) {
            return number.doubleValue();
        }
        throw new Refusal(
                "A stored %s is not a number, as after a merge of nodes. Run prepare again.",
                tokens.propertyKeyGetName(properties.propertyKey()));
    }
}
