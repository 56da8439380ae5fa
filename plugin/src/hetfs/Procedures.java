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

/** What Cypher can call. docs/guides/plugin.md describes each. The internal ones serve the Python package. */
public final class Procedures {
    private static final String VERSION = Procedures.class.getPackage().getImplementationVersion();

    @Context
    public GraphDatabaseAPI api;

    @Context
    public KernelTransaction transaction;

    public record Hit(Node node, double score, long rank) {}

    public record Status(String version, long nodes, long bytes, long cap, long reads) {}

    public record Sums(List<Double> sums) {}

    public record Facts(String facts) {}

    public record Touched(String token, List<Long> nodes) {}

    @Procedure(name = "hetfs.similar", mode = Mode.READ)
    @Description("The nodes most like a node, or a list of nodes, along meta-paths such as 'MAM'; best first.")
    @NotThreadSafe
    public Stream<Hit> similar(
            @Name("source") Object source,
            @Name(value = "paths", defaultValue = "null") Object paths,
            @Name(value = "options", defaultValue = "{}") Map<String, Object> options) {
        Options checked = Options.of(options);
        if (source == null) {
            return Stream.empty();
        }
        try (GraphView graph = new GraphView(api, transaction)) {
            long[] sources = ids(graph, source instanceof Collection<?> several ? several : List.of(source));
            List<String> labels = labels(graph, "source", sources);
            List<Hit> hits = List.of();
            // With no paths, the narrowest label whose search finds anything decides.
            for (int at = 0; hits.isEmpty() && at < (paths == null ? labels.size() : 1); at++) {
                Plan plan =
                        Plan.of(graph.catalog(), paths, labels.get(at), checked).startingAt(labels, "source");
                hits = StreamSupport.stream(new Walker(graph, plan).rank(sources), false)
                        .limit(checked.k())
                        .toList();
            }
            hits.forEach(hit -> finite(hit.score()));
            return hits.stream();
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
        Options checked = Options.of(options);
        if (a == null || b == null) {
            return null;
        }
        try (GraphView graph = new GraphView(api, transaction)) {
            List<String> labels = labels(graph, "a", graph.id(a));
            String both = labels.stream()
                    .filter(label -> b.hasLabel(Label.label(label)))
                    .findFirst()
                    .orElse(labels.get(0));
            Plan plan = Plan.of(graph.catalog(), paths, both, checked).startingAt(labels, "a");
            return a.equals(b) ? 1 : finite(new Walker(graph, plan).score(graph.id(a), graph.id(b)));
        }
    }

    @UserFunction("hetfs.path")
    @Description("The full spelling of a meta-path such as 'MAM', as this database reads it.")
    @NotThreadSafe
    public String path(@Name("path") String path) {
        try (GraphView graph = new GraphView(api, transaction)) {
            return path == null ? null : graph.catalog().schema().parse(path).toString();
        }
    }

    @Procedure(name = "hetfs.status", mode = Mode.READ)
    @Description("The plugin's version, and the size of this database's cache.")
    @NotThreadSafe
    public Stream<Status> status() {
        try (GraphView graph = new GraphView(api, transaction)) {
            return Stream.of(
                    graph.current
                            ? graph.database.cache.status(VERSION, graph.database.memo.bytes())
                            : new Status(VERSION, 0, 0, 0, 0));
        }
    }

    /** The whole ranking, computed as far as it is read, so that Cypher can filter it. */
    @Procedure(name = "hetfs.internal.rank", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Hit> rank(@Name("sources") List<Node> sources, @Name("plan") Map<String, Object> plan) {
        if (sources.isEmpty()) {
            return Stream.empty();
        }
        GraphView graph = new GraphView(api, transaction);
        try {
            return StreamSupport.stream(new Walker(graph, Plan.sent(plan)).rank(ids(graph, sources)), false)
                    .onClose(graph::close);
        } catch (RuntimeException error) {
            graph.close();
            throw error;
        }
    }

    /** A row for each route. */
    @Procedure(name = "hetfs.internal.sums", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Sums> sums(@Name("a") Node a, @Name("b") Node b, @Name("plan") Map<String, Object> plan) {
        Plan sent = Plan.sent(plan);
        try (GraphView graph = new GraphView(api, transaction)) {
            Walker walker = new Walker(graph, sent);
            return sent.routes().stream()
                    .map(route -> new Sums(walker.sums(graph.id(a), graph.id(b), route)))
                    .toList()
                    .stream();
        }
    }

    /** A digest that spares a client reading the schema again after a commit. Null for a role with limits. */
    @Procedure(name = "hetfs.internal.facts", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Facts> facts() {
        try (GraphView graph = new GraphView(api, transaction)) {
            return Stream.of(new Facts(graph.shared ? graph.catalog().digest(graph) : null));
        }
    }

    /** The ids of the nodes that commits have edited since a token, or null if that is not known; and a new token. */
    @Procedure(name = "hetfs.touched", mode = Mode.READ)
    @Internal
    @NotThreadSafe
    public Stream<Touched> touched(@Name("token") String token) {
        try (GraphView graph = new GraphView(api, transaction)) {
            Journal journal = graph.database.journal;
            String next = journal.token(journal.position());
            int[] bookkeeping = graph.labels(List.of(Format.META, Format.RELATION));
            List<Long> nodes = journal.since(graph.current ? journal.position(token) : -1)
                    .map(changes -> changes.stream()
                            .flatMapToLong(change -> Arrays.stream(change.edited()))
                            .distinct()
                            .filter(node -> !graph.vertex(node).hasAny(bookkeeping))
                            .boxed()
                            .toList())
                    .orElse(null);
            return Stream.of(new Touched(next, nodes));
        }
    }

    private static long[] ids(GraphView graph, Collection<?> sources) {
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
                .mapToLong(source -> graph.id((Node) source))
                .distinct()
                .toArray();
    }

    /** The labels that all the sources have, narrowest first. */
    private static List<String> labels(GraphView graph, String argument, long... sources) {
        Catalog catalog = graph.catalog();
        List<String> shared = new ArrayList<>(catalog.schema().labels().keySet());
        for (long source : sources) {
            shared.removeIf(label -> !graph.vertex(source).hasAny(graph.labels(List.of(label))));
        }
        if (shared.isEmpty()) {
            throw new Refusal(
                    "%s has to have one of the labels %s, and all nodes of a list the same one.",
                    argument, Refusal.listed(catalog.schema().userLabels()));
        }
        shared.sort(catalog.schema().specificity());
        return shared;
    }

    private static double finite(double score) {
        if (!Double.isFinite(score)) {
            throw Refusal.overflow();
        }
        return score;
    }
}
