package hetfs;

import java.util.HashSet;
import java.util.Set;
import org.eclipse.collections.impl.list.mutable.primitive.IntArrayList;
import org.neo4j.graphdb.RelationshipType;
import org.neo4j.internal.kernel.api.EntityCursor;
import org.neo4j.internal.kernel.api.NodeCursor;
import org.neo4j.internal.kernel.api.PropertyCursor;
import org.neo4j.internal.kernel.api.RelationshipScanCursor;
import org.neo4j.internal.kernel.api.RelationshipTraversalCursor;
import org.neo4j.storageengine.api.PropertySelection;
import org.neo4j.storageengine.api.RelationshipSelection;
import org.neo4j.token.api.TokenConstants;

/**
 * Reads relationships from the store, and adds to a set the {@link Schema.Link} that each one makes.
 *
 * <p>It skips written-back results, what lies outside the chosen labels and types, and what has been deleted.
 */
final class LinkFinder implements AutoCloseable {
    /** A link in Neo4j's token ids, which is quicker to compare than one in names. */
    private record LinkIds(IntArrayList startLabels, int type, IntArrayList endLabels) {}

    private final GraphView graph;
    private final Meta meta;
    private final Set<Schema.Link> links;
    private final Set<LinkIds> added = new HashSet<>();
    private final NodeCursor nodeCursor;
    private final NodeCursor endCursor;
    private final RelationshipScanCursor edgeCursor;
    private final RelationshipTraversalCursor traversal;
    private final PropertyCursor propertyCursor;

    /** Opens the cursors in the call's transaction. The links that are found go into {@code links}. */
    LinkFinder(GraphView graph, Set<Schema.Link> links) {
        this.graph = graph;
        this.links = links;
        meta = graph.meta();
        var cursors = graph.transaction.cursors();
        var context = graph.transaction.cursorContext();
        var memory = graph.transaction.memoryTracker();
        nodeCursor = cursors.allocateNodeCursor(context, memory);
        endCursor = cursors.allocateNodeCursor(context, memory);
        edgeCursor = cursors.allocateRelationshipScanCursor(context, memory);
        traversal = cursors.allocateRelationshipTraversalCursor(context, memory);
        propertyCursor = cursors.allocatePropertyCursor(context, memory);
    }

    /** Reads one relationship, and adds its start labels, type and end labels to the set of schema links. */
    void addEdge(long relationship) {
        graph.transaction.dataRead().singleRelationship(relationship, edgeCursor);
        if (edgeCursor.next()) {
            addLink(edgeCursor, edgeCursor.sourceNodeReference(), edgeCursor.type(), edgeCursor.targetNodeReference());
        }
    }

    /** Adds the start labels, type and end labels of each of a node's relationships to the set of schema links. */
    void addEdgesOf(long node) {
        graph.transaction.dataRead().singleNode(node, nodeCursor);
        if (nodeCursor.next()) {
            nodeCursor.relationships(traversal, RelationshipSelection.ALL_RELATIONSHIPS);
            while (traversal.next()) {
                addLink(traversal, traversal.sourceNodeReference(), traversal.type(), traversal.targetNodeReference());
            }
        }
    }

    /** Scans all relationships of a type, and adds the labels that each one joins to the set of schema links. */
    @SuppressWarnings("removal")
    void addEdgesOfType(String type) {
        try (var edges = graph.transaction.internalTransaction().findRelationships(RelationshipType.withName(type))) {
            edges.forEachRemaining(edge -> addEdge(edge.getId()));
        }
    }

    /** Closes the cursors with which nodes, relationships and properties were read. */
    @Override
    public void close() {
        propertyCursor.close();
        traversal.close();
        edgeCursor.close();
        endCursor.close();
        nodeCursor.close();
    }

    /**
     * Adds the start labels, type and end labels of the relationship at a cursor to the set of schema links. It skips a
     * stored HetFS result, and a relationship whose type or ends lie outside the prepared graph.
     */
    private void addLink(EntityCursor edge, long start, int typeId, long end) {
        graph.assertOpen();
        graph.database.reads.increment();
        LinkIds ids = new LinkIds(labelsOf(start), typeId, labelsOf(end));
        if (added.contains(ids) || isWrittenBack(edge)) {
            return;
        }
        added.add(ids);
        String type = graph.tokens.relationshipTypeGetName(typeId);
        Set<String> starts = coveredNames(ids.startLabels());
        Set<String> ends = coveredNames(ids.endLabels());
        if (meta.coversType(type) && !starts.isEmpty() && !ends.isEmpty()) {
            links.add(new Schema.Link(starts, type, ends));
        }
    }

    /** Checks whether a relationship is a HetFS result that was stored in the graph, by its marker property. */
    private boolean isWrittenBack(EntityCursor edge) {
        int marker = graph.tokens.propertyKey(Format.WRITTEN);
        if (marker == TokenConstants.NO_TOKEN) {
            return false;
        }
        edge.properties(propertyCursor, PropertySelection.selection(marker));
        return propertyCursor.next();
    }

    /** Reads a node's label ids. A deleted node has none. */
    private IntArrayList labelsOf(long node) {
        graph.transaction.dataRead().singleNode(node, endCursor);
        return endCursor.next() ? new IntArrayList(endCursor.labels().all()) : new IntArrayList();
    }

    /** Returns the names of those labels that are part of the prepared graph. */
    private Set<String> coveredNames(IntArrayList labels) {
        Set<String> names = new HashSet<>();
        labels.each(label -> names.add(graph.tokens.labelGetName(label)));
        names.removeIf(name -> !meta.coversLabel(name));
        return names;
    }
}
