package hetfs;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Internal;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.NotThreadSafe;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.UserFunction;

/**
 * The procedures and functions that Cypher can call. docs/guides/plugin.md describes the public ones. Those marked
 * {@code @Internal} serve the Python package, which uses them only if it was built from the same source.
 */
public final class Procedures {
    private static final String VERSION = Procedures.class.getPackage().getImplementationVersion();

    @Context
    public GraphDatabaseAPI api;

    @Context
    public KernelTransaction transaction;

    // Each record is a procedure's row. The names of its components are the columns.

    public record Result(Node node, double score, long rank, String why) {}

    public record Hit(Node node, double score) {}

    public record Reason(String why) {}

    public record Status(String version, long nodes, long bytes, long cap, long reads) {}

    public record Sums(List<Double> sums) {}

    public record Facts(String facts) {}

    public record Touched(String token, List<Long> nodes) {}

    @Procedure(name = "hetfs.similar", mode = Mode.READ)
    @Description("The nodes most like a node, or a list of nodes, along meta-paths such as 'MAM'; best first.")
    @NotThreadSafe
    public Stream<Result> similar(
            @Name("source") Object source,
            @Name(value = "paths", defaultValue = "null") Object paths,
            @Name(value = "options", defaultValue = "{}") Map<String, Object> options) {
        Query query = new Query(paths, options);
        if (source == null) {
            return Stream.empty();
        }
        try (GraphView graph = new GraphView(api, transaction)) {
            long[] sources = sourceIds(graph, source instanceof Collection<?> several ? several : List.of(source));
            Query.Answer answer = query.rank(graph, sources, commonLabels(graph, "source", sources));
            double[] shares = Walker.equalShares(sources);
            Reasons reasons = query.why ? new Reasons(graph, answer.plan(), sources, shares) : null;
            List<Result> rows = new ArrayList<>();
            for (Hit hit : answer.hits()) {
                checkFinite(hit.score());
                String why = query.why ? reasons.of(graph.idOf(hit.node())) : null;
                rows.add(new Result(hit.node(), hit.score(), rows.size() + 1, why));
            }
            return rows.stream();
        }
    }

    @UserFunction("hetfs.score")
    @Description("The score from one node to another along meta-paths such as 'MAM'. A node scores 1 with itself.")
    @NotThreadSafe
    public Double score(
            @Name("a") Node a,
            @Name("b") Node b,
            @Name(value = "paths", defaultValue = "null") Object paths,
            @Name(value = "options", defaultValue = "{}") Map<String, Object> options) {
        Query query = new Query(paths, options);
        if (a == null || b == null) {
            return null;
        }
        try (GraphView graph = new GraphView(api, transaction)) {
            List<String> labels = commonLabels(graph, "a", graph.idOf(a));
            String labelOfBoth = labels.stream()
                    .filter(label -> b.hasLabel(Label.label(label)))
                    .findFirst()
                    .orElse(labels.get(0));
            return query.score(graph, a, b, labelOfBoth, labels);
        }
    }

    /** Parses a meta-path such as MAM against the schema, and returns its full spelling, or null for null. */
    @UserFunction("hetfs.path")
    @Description("The full spelling of a meta-path such as 'MAM', as this database reads it.")
    @NotThreadSafe
    public String path(@Name("path") String path) {
        try (GraphView graph = new GraphView(api, transaction)) {
            return path == null ? null : graph.parse(path).toString();
        }
    }

    /** Returns the plugin's version and cache statistics, which are 0 for a caller who may not read everything. */
    @Procedure(name = "hetfs.status", mode = Mode.READ)
    @Description("The plugin's version, and the size of this database's cache.")
    @NotThreadSafe
    public Stream<Status> status() {
        try (GraphView graph = new GraphView(api, transaction)) {
            if (!graph.readsEverything) {
                return Stream.of(new Status(VERSION, 0, 0, 0, 0));
            }
            DatabaseState database = graph.database;
            long bytes = database.nodes.bytes() + database.walks.bytes();
            return Stream.of(
                    new Status(VERSION, database.nodes.size(), bytes, DatabaseState.cap(), database.reads.sum()));
        }
    }

    /**
     * Streams the whole ranking for a query that the Python package has planned. It is sorted only as far as it is
     * read, so that Cypher can filter it before taking the top k. {@code shares} has each source's weight by element
     * id; if it is empty, all count alike.
     */
    @Procedure(name = "hetfs.internal.rank", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Hit> rank(
            @Name("sources") List<Node> sources,
            @Name("plan") Map<String, Object> plan,
            @Name(value = "shares", defaultValue = "{}") Map<String, Object> shares) {
        if (sources.isEmpty()) {
            return Stream.empty();
        }
        GraphView graph = new GraphView(api, transaction);
        try {
            Plan decoded = Plan.fromPython(plan);
            long[] ids = sourceIds(graph, sources);
            Ranking ranking = new Walker(graph, decoded)
                    .rank(ids, sharesOf(graph, ids, shares), decoded.options().minScore());
            return StreamSupport.stream(ranking, false).onClose(graph::close);
        } catch (RuntimeException error) {
            graph.close();
            throw error;
        }
    }

    /** Returns the `why` text of each target, for a query that the Python package has planned and ranked by. */
    @Procedure(name = "hetfs.internal.reasons", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Reason> reasons(
            @Name("sources") List<Node> sources,
            @Name("targets") List<Node> targets,
            @Name("plan") Map<String, Object> plan,
            @Name("shares") Map<String, Object> shares) {
        try (GraphView graph = new GraphView(api, transaction)) {
            long[] ids = sourceIds(graph, sources);
            Reasons reasons = new Reasons(graph, Plan.fromPython(plan), ids, sharesOf(graph, ids, shares));
            return targets.stream().map(target -> new Reason(reasons.of(graph.idOf(target)))).toList().stream();
        }
    }

    /**
     * Returns a row for each path of a query that the Python package has planned. It holds the three tour sums of
     * {@link Walker#tourSums}: from a to b, from a to a, and from b to b.
     */
    @Procedure(name = "hetfs.internal.sums", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Sums> sums(@Name("a") Node a, @Name("b") Node b, @Name("plan") Map<String, Object> plan) {
        Plan decoded = Plan.fromPython(plan);
        try (GraphView graph = new GraphView(api, transaction)) {
            Walker walker = new Walker(graph, decoded);
            List<Sums> rows = decoded.routes().stream()
                    .map(route -> new Sums(walker.tourSums(graph.idOf(a), graph.idOf(b), route)))
                    .toList();
            return rows.stream();
        }
    }

    /**
     * Returns a hash of the schema, keys and contributions, so that a client rereads them only if they changed. The
     * hash is null for a call that may not use the shared caches, as after a write or under a limited role.
     */
    @Procedure(name = "hetfs.internal.facts", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Facts> facts() {
        try (GraphView graph = new GraphView(api, transaction)) {
            String digest = graph.isShared() ? graph.database.catalog.get(graph, false).digest(graph) : null;
            return Stream.of(new Facts(digest));
        }
    }

    /**
     * Returns the ids of the nodes that commits have edited since an earlier call returned {@code token}, and the token
     * for the next call. The ids are null if the journal cannot tell them, or the caller may not rely on it.
     */
    @Procedure(name = "hetfs.touched", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Touched> touched(@Name("token") String token) {
        try (GraphView graph = new GraphView(api, transaction)) {
            Journal journal = graph.database.journal;
            String nextToken = journal.token();
            int[] bookkeeping = graph.labelIds(List.of(Format.META, Format.RELATION));
            List<Long> nodes = journal.since(graph.trustsSharedState ? journal.positionOf(token) : -1)
                    .map(changes -> changes.stream()
                            .flatMapToLong(change -> Arrays.stream(change.editedNodes()))
                            .distinct()
                            .filter(node -> !graph.node(node).hasAnyLabel(bookkeeping))
                            .boxed()
                            .toList())
                    .orElse(null);
            return Stream.of(new Touched(nextToken, nodes));
        }
    }

    /** Returns the distinct ids of the source nodes, or refuses an empty list and anything that is not a node. */
    private static long[] sourceIds(GraphView graph, Collection<?> sources) {
        for (Object source : sources) {
            if (!(source instanceof Node)) {
                throw new Refusal(
                        "source is a node, or a list of nodes, not %s. MATCH it first.", Refusal.quoted(source));
            }
        }
        if (sources.isEmpty()) {
            throw new Refusal("source is an empty list. Give at least one node.");
        }
        return sources.stream()
                .mapToLong(source -> graph.idOf((Node) source))
                .distinct()
                .toArray();
    }

    /** Returns the sources' weights, in their order, from a map by element id. If that is empty, all count alike. */
    private static double[] sharesOf(GraphView graph, long[] sources, Map<String, Object> shares) {
        if (shares.isEmpty()) {
            return Walker.equalShares(sources);
        }
        return Arrays.stream(sources)
                .mapToDouble(id -> ((Number) shares.get(graph.entity(id).getElementId())).doubleValue())
                .toArray();
    }

    /**
     * Returns the labels that all the sources have, the one with the fewest nodes first. If there is none, it refuses
     * the call, with {@code argument} as the parameter's name in the message.
     */
    private static List<String> commonLabels(GraphView graph, String argument, long... sources) {
        Schema schema = graph.schema();
        List<String> common = new ArrayList<>(schema.labels().keySet());
        for (long source : sources) {
            CachedNode node = graph.node(source);
            common.removeIf(label -> !node.hasAnyLabel(graph.tokens.nodeLabel(label)));
        }
        if (common.isEmpty()) {
            throw new Refusal(
                    "%s has to have one of the labels %s, and all nodes of a list the same one.",
                    argument, Refusal.listed(schema.userLabels()));
        }
        common.sort(schema.specificity());
        return common;
    }

    /** Refuses a score that has overflowed. */
    static void checkFinite(double score) {
        if (!Double.isFinite(score)) {
            throw Refusal.overflow();
        }
    }
}
