package hetfs;

import org.eclipse.collections.impl.list.mutable.primitive.LongArrayList;
import org.neo4j.graphdb.Direction;

/** Gives a node's content χ, centrality α and degree β: as stored, or estimated if `prepare` has not seen the node. */
final class NodeWeights {
    private static final double TELEPORT = 0.15; // as in PageRank

    private final GraphView graph;
    private final Options options;

    NodeWeights(GraphView graph, Options options) {
        this.graph = graph;
        this.options = options;
    }

    /**
     * Returns a node's factor (centrality × content / degree) for one relationship type, with the query's exponents.
     * {@code degreeProperty} is the id of the property key under which the degree for that type is stored.
     */
    double gate(long id, CachedNode node, int type, int degreeProperty) {
        double gate = power(node.content(), options.content());
        if (options.centrality() != 0) {
            gate *= power(centrality(id, node), options.centrality());
        }
        if (options.structure() != 0) {
            gate /= power(degree(id, node, type, degreeProperty), options.structure());
        }
        return gate;
    }

    /** Returns the stored centrality, or else an estimate. An estimate depends on neighbours, so it is not cached. */
    double centrality(long id, CachedNode node) {
        return Double.isNaN(node.centrality()) ? estimateCentrality(id) : node.centrality();
    }

    /** Returns a node's degree β for the relationship type of this name, without the query's exponent. */
    double degree(long id, String type) {
        int degreeProperty = graph.tokens.propertyKey(Format.DEGREE + type);
        return degree(id, graph.node(id), graph.tokens.relationshipType(type), degreeProperty);
    }

    /**
     * Returns a node's stored degree for a relationship type, or else its present number of neighbours over that type,
     * but at least 1. {@code degreeProperty} is the id of the property key of the stored degree.
     */
    private double degree(long id, CachedNode node, int type, int degreeProperty) {
        int section = node.sectionStart(CachedNode.degreeKey(degreeProperty));
        if (section != CachedNode.ABSENT) {
            return node.doubleAt(section);
        }
        return Math.max(1, neighbours(id, type).length);
    }

    /**
     * Estimates the centrality of a node that has none stored, by one PageRank step from its neighbours' stored
     * centralities. Their stored degrees do not count this node, so each is raised by 1.
     */
    private double estimateCentrality(long id) {
        double sum = 0;
        for (int type : graph.relationshipTypes(id)) {
            String name = graph.tokens.relationshipTypeGetName(type);
            if (!Format.OWN_TYPES.contains(name) && !graph.meta().coversType(name)) {
                continue;
            }
            int degreeProperty = graph.tokens.propertyKey(Format.DEGREE + name);
            for (long neighbourId : neighbours(id, type)) {
                CachedNode neighbour = graph.node(neighbourId);
                int section = neighbour.sectionStart(CachedNode.degreeKey(degreeProperty));
                double degree = section == CachedNode.ABSENT ? 0 : neighbour.doubleAt(section);
                int relations = neighbour.countStoredDegrees() + (degree == 0 ? 1 : 0);
                double centrality = Double.isNaN(neighbour.centrality()) ? TELEPORT : neighbour.centrality();
                sum += centrality / ((degree + 1) * relations);
            }
        }
        return TELEPORT + (1 - TELEPORT) * sum;
    }

    /** Returns the ids of a node's neighbours over a type, in either direction, that are part of the prepared graph. */
    private long[] neighbours(long id, int type) {
        int[] chosenLabels = graph.labelIds(graph.meta().stored().chosenLabels());
        int termLabel = graph.tokens.nodeLabel(Format.TERM);
        CachedNode node = graph.nodeWithRow(id, type, Direction.BOTH);
        int start = node.sectionStart(CachedNode.rowKey(type, Direction.BOTH));
        LongArrayList neighbours = new LongArrayList();
        for (int word = start; word < node.sectionEnd(start); word += 2) {
            long neighbour = node.words()[word];
            if (chosenLabels.length == 0
                    || graph.node(neighbour).hasAnyLabel(chosenLabels)
                    || graph.node(neighbour).hasAnyLabel(termLabel)) {
                neighbours.add(neighbour);
            }
        }
        return neighbours.toArray();
    }

    /** Raises to a power, with shortcuts for the usual exponents 1 and 0. */
    private static double power(double base, double exponent) {
        if (exponent == 1) {
            return base;
        }
        return exponent == 0 ? 1 : Math.pow(base, exponent);
    }
}
