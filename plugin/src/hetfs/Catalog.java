package hetfs;

import static org.neo4j.token.api.TokenConstants.ANY_LABEL;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;

/**
 * The schema that `prepare` stored, with the labels and links that commits have added since. It is immutable.
 * store/state/catalog.py does the same job in Python.
 *
 * @param stored the revision of the HetfsMeta node that it starts from
 * @param complete whether it comes from a scan of every type. Otherwise it may lack a link that changed no count and
 *     was made before the journal's reach.
 */
record Catalog(Meta.Stored stored, Schema schema, boolean complete) {
    /**
     * Builds a catalog from the schema that `prepare` stored, and a scan of relationships for newer links. It scans
     * every relationship type if {@code complete} is set, else only the types whose counts suggest a change.
     */
    static Catalog read(GraphView graph, boolean complete) {
        Meta meta = graph.meta();
        Schema prepared = meta.stored().schema();
        Map<String, Long> labels = countLabels(graph, Map.of());
        List<String> changedLabels = labels.keySet().stream()
                .filter(label -> !labels.get(label).equals(prepared.labels().get(label)))
                .toList();
        Set<Schema.Link> links = new HashSet<>(prepared.links());
        try (LinkFinder finder = new LinkFinder(graph, links)) {
            graph.tokens.relationshipTypesGetAllTokens().forEachRemaining(type -> {
                if (meta.coversType(type.name()) && (complete || needsScan(graph, type.name(), changedLabels))) {
                    finder.addEdgesOfType(type.name());
                }
            });
        }
        return new Catalog(meta.stored(), new Schema(labels, links), complete);
    }

    /** Checks that this catalog starts from the same revision of the HetfsMeta node as the given meta data. */
    boolean isBasedOn(Meta meta) {
        return stored.revision().equals(meta.stored().revision());
    }

    /**
     * Returns this catalog updated for the commits after {@code position} in the {@link Journal}, the plugin's log of
     * recent changes. It reads only the new relationships and those of relabelled nodes, unless the journal does not
     * reach back that far or the stored schema has changed.
     */
    Catalog updatedSince(long position, GraphView graph) {
        Optional<List<Journal.Change>> changes = graph.database.journal.since(position);
        if (changes.isEmpty() || !isBasedOn(graph.meta())) {
            return read(graph, false);
        }
        Set<Schema.Link> links = new HashSet<>(schema.links());
        try (LinkFinder finder = new LinkFinder(graph, links)) {
            changes.get().forEach(change -> Arrays.stream(change.newEdges()).forEach(finder::addEdge));
            changes.get().stream()
                    .flatMapToLong(change -> Arrays.stream(change.relabelledNodes()))
                    .distinct()
                    .forEach(finder::addEdgesOf);
        }
        // Neo4j has counts ready only for a caller who reads everything and has not written. Others pay with a scan.
        if (!graph.isShared()) {
            return new Catalog(stored, schema.with(countLabels(graph, schema.labels()), links), complete);
        }
        links.removeIf(link -> !stored.schema().links().contains(link) && isGone(graph, link));
        return new Catalog(stored, schema.with(countLabels(graph, Map.of()), links), complete);
    }

    /**
     * Returns a hash of all that planning a query depends on (revision, contributions, keys, labels and links), and of
     * which labels and relationship types have other counts than `prepare` saw.
     */
    String digest(GraphView graph) {
        Meta meta = graph.meta();
        Stream<String> changedTypes =
                schema.types().stream().filter(type -> meta.hasChanged(type, countEdges(graph, null, type, null)));
        Stream<String> changedLabels = schema.userLabels().stream()
                .filter(label -> stored.schema().labels().getOrDefault(label, 0L)
                        != graph.transaction.dataRead().countsForNode(graph.tokens.nodeLabel(label)));
        List<String> changed = Stream.concat(changedTypes, changedLabels).toList();
        List<String> labels =
                schema.labels().keySet().stream().sorted(schema.specificity()).toList();
        List<Object> facts =
                List.of(stored.revision(), meta.contributions(), meta.keys(), labels, schema.links(), changed);
        return UUID.nameUUIDFromBytes(facts.toString().getBytes(StandardCharsets.UTF_8))
                .toString();
    }

    /**
     * Checks whether Neo4j's counts suggest that a relationship type joins labels in a way that the stored schema
     * lacks. {@code changedLabels} are the labels whose number of nodes has changed since `prepare`.
     */
    private static boolean needsScan(GraphView graph, String type, List<String> changedLabels) {
        if (graph.meta().hasChanged(type, countEdges(graph, null, type, null))) {
            return true;
        }
        if (!graph.readsEverything) {
            return !changedLabels.isEmpty(); // for this role, each count below would be a scan of its own
        }
        Set<String> starts = new HashSet<>();
        Set<String> ends = new HashSet<>();
        for (Schema.Link link : graph.meta().stored().schema().links()) {
            if (link.type().equals(type)) {
                starts.addAll(link.starts());
                ends.addAll(link.ends());
            }
        }
        return changedLabels.stream()
                .anyMatch(label -> (!starts.contains(label) && countEdges(graph, label, type, null) > 0)
                        || (!ends.contains(label) && countEdges(graph, null, type, label) > 0));
    }

    /** Checks whether Neo4j's counts prove that no relationship of the link's type joins the link's labels any more. */
    private static boolean isGone(GraphView graph, Schema.Link link) {
        return link.starts().stream().anyMatch(label -> countEdges(graph, label, link.type(), null) == 0)
                || link.ends().stream().anyMatch(label -> countEdges(graph, null, link.type(), label) == 0);
    }

    /** Counts the relationships of a type. Null stands for any label; Neo4j can count by only one end's label. */
    private static long countEdges(GraphView graph, String startLabel, String type, String endLabel) {
        int start = startLabel == null ? ANY_LABEL : graph.tokens.nodeLabel(startLabel);
        int end = endLabel == null ? ANY_LABEL : graph.tokens.nodeLabel(endLabel);
        return graph.transaction.dataRead().countsForRelationship(start, graph.tokens.relationshipType(type), end);
    }

    /**
     * Returns each label with its number of committed nodes. The counts in {@code known} are taken as they are, and a
     * stored label that has lost all its nodes keeps its stored count.
     */
    private static Map<String, Long> countLabels(GraphView graph, Map<String, Long> known) {
        Map<String, Long> labels = new HashMap<>(graph.meta().stored().schema().labels());
        labels.putAll(known);
        graph.tokens.labelsGetAllTokens().forEachRemaining(label -> {
            if (graph.meta().coversLabel(label.name()) && !known.containsKey(label.name())) {
                long count = graph.transaction.dataRead().countsForNode(label.id());
                if (graph.hasWrites()) {
                    count -= CommitListener.writesOf(graph.transaction)
                            .nodesWithLabelChanged(label.id())
                            .delta();
                }
                if (count > 0) {
                    labels.put(label.name(), count);
                }
            }
        });
        return labels;
    }
}
