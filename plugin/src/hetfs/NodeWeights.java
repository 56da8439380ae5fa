package hetfs;

import org.eclipse.collections.impl.list.mutable.primitive.LongArrayList;
import org.neo4j.graphdb.Direction;

/** χ, α and β of a node: as they are stored, or what stands in where `prepare` has not seen the node. */
final class NodeWeights {
    private static final double TELEPORT = 0.15;

    private final GraphView graph;
    private final Options options;

    NodeWeights(GraphView graph, Options options) {
        this.graph = graph;
        this.options = options;
    }

    /** g = χ · α / β for one relation, with the query's exponents. */
    double gate(long node, CachedNode vertex, int type, int degreeKey) {
        double gate = power(vertex.content(), options.content());
        if (options.centrality() != 0) {
            gate *= power(centrality(node, vertex), options.centrality());
        }
        if (options.structure() != 0) {
            gate /= power(degree(node, vertex, type, degreeKey), options.structure());
        }
        return gate;
    }

    /** An estimate depends on the neighbours, so it is never kept. */
    double centrality(long node, CachedNode vertex) {
        if (!Double.isNaN(vertex.centrality())) {
            return vertex.centrality();
        }
        return estimatedCentrality(node);
    }

    private double degree(long node, CachedNode vertex, int type, int degreeKey) {
        int at = vertex.find(CachedNode.degree(degreeKey));
        if (at != CachedNode.ABSENT) {
            return vertex.number(at);
        }
        return Math.max(1, neighbours(node, type).length);
    }

    /** One step of α's formula, from the stored weights of the neighbours, whose degrees do not count the node yet. */
    private double estimatedCentrality(long node) {
        double sum = 0;
        for (int type : graph.types(node)) {
            String name = graph.tokens.relationshipTypeGetName(type);
            if (!name.equals(Format.HAS_TERM) && !graph.meta().coversType(name)) {
                continue;
            }
            int degreeKey = graph.tokens.propertyKey(Format.DEGREE + name);
            for (long neighbour : neighbours(node, type)) {
                CachedNode other = graph.vertex(neighbour);
                int at = other.find(CachedNode.degree(degreeKey));
                double degree = at == CachedNode.ABSENT ? 0 : other.number(at);
                double centrality = Double.isNaN(other.centrality()) ? TELEPORT : other.centrality();
                sum += centrality / ((degree + 1) * (other.storedDegrees() + (degree == 0 ? 1 : 0)));
            }
        }
        return TELEPORT + (1 - TELEPORT) * sum;
    }

    private long[] neighbours(long node, int type) {
        int[] chosen = graph.labels(graph.meta().labels());
        int[] terms = {graph.tokens.nodeLabel(Format.TERM)};
        CachedNode vertex = graph.vertex(node, type, Direction.BOTH);
        int start = vertex.find(CachedNode.row(type, Direction.BOTH));
        LongArrayList found = new LongArrayList();
        for (int at = start; at < vertex.end(start); at += 2) {
            long other = vertex.words()[at];
            if (chosen.length == 0
                    || graph.vertex(other).hasAny(chosen)
                    || graph.vertex(other).hasAny(terms)) {
                found.add(other);
            }
        }
        return found.toArray();
    }

    private static double power(double base, double exponent) {
        return exponent == 1 ? base : exponent == 0 ? 1 : Math.pow(base, exponent);
    }
}
