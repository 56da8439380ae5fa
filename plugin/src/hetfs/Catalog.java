package hetfs;

import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.RelationshipType;
import org.neo4j.token.api.TokenConstants;

/** The schema that `prepare` stored, brought up to date with what has changed since, as in store/state/catalog.py. */
record Catalog(Meta meta, Schema schema) {
    /** Scans the types whose counts are not those that `prepare` saw. */
    static Catalog read(GraphView graph) {
        Meta meta = graph.meta();
        Map<String, Long> labels = labels(graph);
        boolean newLabel = !meta.stored().schema().labels().keySet().containsAll(labels.keySet());
        Set<Schema.Link> links = new HashSet<>(meta.stored().schema().links());
        graph.tokens.relationshipTypesGetAllTokens().forEachRemaining(type -> {
            if (meta.coversType(type.name()) && (newLabel || meta.hasChanged(type.name(), count(graph, type.id())))) {
                try (var all = graph.transaction
                        .internalTransaction()
                        .findRelationships(RelationshipType.withName(type.name()))) {
                    all.forEachRemaining(found -> add(links, found, meta));
                }
            }
        });
        return new Catalog(meta, new Schema(labels, links));
    }

    /** This catalog after some changes. New relationships alone need no scan. */
    Catalog after(List<Journal.Change> changes, GraphView graph) {
        Meta now = graph.meta();
        if (!now.stored().equals(meta.stored()) || changes.stream().anyMatch(Journal.Change::relabelled)) {
            return read(graph);
        }
        Set<Schema.Link> links = new HashSet<>(schema.links());
        for (Journal.Change change : changes) {
            for (long created : change.created()) {
                if (graph.transaction.dataRead().relationshipExists(created)) {
                    add(links, graph.transaction.internalTransaction().newRelationshipEntity(created), now);
                }
            }
        }
        Map<String, Long> labels = labels(graph);
        boolean same = links.size() == schema.links().size() && labels.equals(schema.labels());
        return new Catalog(now, same ? schema : new Schema(labels, links));
    }

    /** Of all that a plan depends on, and of which counts are no longer those that `prepare` saw. */
    String digest(GraphView graph) {
        Schema prepared = meta.stored().schema();
        List<String> changed = Stream.concat(
                        schema.types().stream()
                                .filter(type ->
                                        meta.hasChanged(type, count(graph, graph.tokens.relationshipType(type)))),
                        schema.userLabels().stream()
                                .filter(label -> prepared.labels().getOrDefault(label, 0L)
                                        != graph.transaction.dataRead().countsForNode(graph.tokens.nodeLabel(label))))
                .toList();
        List<String> labels =
                schema.labels().keySet().stream().sorted(schema.specificity()).toList();
        List<Object> facts =
                List.of(meta.stored().revision(), meta.contributions(), meta.keys(), labels, schema.links(), changed);
        return UUID.nameUUIDFromBytes(facts.toString().getBytes(StandardCharsets.UTF_8))
                .toString();
    }

    private static long count(GraphView graph, int type) {
        return graph.transaction
                .dataRead()
                .countsForRelationship(TokenConstants.ANY_LABEL, type, TokenConstants.ANY_LABEL);
    }

    private static Map<String, Long> labels(GraphView graph) {
        Map<String, Long> labels = new HashMap<>(graph.meta().stored().schema().labels());
        graph.tokens.labelsGetAllTokens().forEachRemaining(label -> {
            long count = graph.meta().coversLabel(label.name())
                    ? graph.transaction.dataRead().countsForNode(label.id())
                    : 0;
            if (count > 0) {
                labels.put(label.name(), count);
            }
        });
        return labels;
    }

    private static void add(Set<Schema.Link> links, Relationship found, Meta meta) {
        try {
            String type = found.getType().name();
            if (meta.coversType(type) && !found.hasProperty(Format.WRITTEN)) {
                Set<String> starts = labelsOf(found.getStartNode(), meta);
                Set<String> ends = labelsOf(found.getEndNode(), meta);
                if (!starts.isEmpty() && !ends.isEmpty()) {
                    links.add(new Schema.Link(starts, type, ends));
                }
            }
        } catch (NotFoundException ignored) {
            // Another transaction has just deleted it.
        }
    }

    private static Set<String> labelsOf(Node node, Meta meta) {
        Set<String> labels = new HashSet<>();
        node.getLabels().forEach(label -> labels.add(label.name()));
        labels.removeIf(label -> !meta.coversLabel(label));
        return labels;
    }
}
