package hetfs;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.lang.reflect.Array;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.schema.ConstraintDefinition;
import org.neo4j.graphdb.schema.ConstraintType;
import org.neo4j.graphdb.security.AuthorizationViolationException;
import org.neo4j.storageengine.api.txstate.ReadableTransactionState;

/**
 * What `prepare` stored about the graph as a whole, in the HetfsMeta and HetfsRelation nodes.
 *
 * @param contributions the contribution μ of each relationship type: the user's value, or else the computed one
 * @param defaultContribution μ of a type that `prepare` has not seen: the mean of the computed ones
 * @param keys the properties that make up each label's key
 * @param nodeIds the ids of the nodes that all this was read from
 */
record Meta(
        Stored stored,
        Map<String, Double> contributions,
        double defaultContribution,
        SortedMap<String, List<String>> keys,
        List<Long> nodeIds) {
    static final ObjectMapper JSON = new ObjectMapper();

    /**
     * The JSON properties of the HetfsMeta node, which are parsed once for each revision.
     *
     * @param names the properties that make up each label's name, in the order in which the labels are tried
     * @param autoChoices what `auto` chose for each label
     * @param chosenLabels the labels that `prepare` was restricted to; empty means all. Likewise {@code chosenTypes}.
     */
    record Stored(
            Object revision,
            Schema schema,
            JsonNode typeCounts,
            JsonNode namedKeys,
            JsonNode inferredKeys,
            JsonNode names,
            Map<String, StoredQuery> autoChoices,
            List<String> chosenLabels,
            List<String> chosenTypes) {
        /** Parses the schema, counts, settings, keys, names and choices that the HetfsMeta node holds as JSON. */
        static Stored parse(Node metaNode) {
            JsonNode schema = parseJson(metaNode, "schema");
            Map<String, Long> labels = new HashMap<>();
            for (Map.Entry<String, JsonNode> label : schema.path("labels").properties()) {
                labels.put(label.getKey(), label.getValue().asLong());
            }
            Set<Schema.Link> links = new HashSet<>();
            for (JsonNode link : schema.path("links")) {
                links.add(new Schema.Link(
                        Set.copyOf(strings(link.get(0))), link.get(1).asText(), Set.copyOf(strings(link.get(2)))));
            }
            Map<String, StoredQuery> autoChoices = new HashMap<>();
            for (Map.Entry<String, JsonNode> choice : parseJson(metaNode, "auto").properties()) {
                autoChoices.put(choice.getKey(), StoredQuery.fromJson(choice.getValue()));
            }
            JsonNode settings = parseJson(metaNode, "settings");
            return new Stored(
                    metaNode.getProperty("revision", ""),
                    new Schema(labels, links),
                    parseJson(metaNode, "counts").path("types"),
                    settings.path("keys"),
                    parseJson(metaNode, "inferred_keys"),
                    parseJson(metaNode, "names"),
                    autoChoices,
                    strings(settings.path("labels")),
                    strings(settings.path("types")));
        }
    }

    /**
     * Reads what `prepare` stored in the HetfsMeta and HetfsRelation nodes. {@code parsed} is an earlier parse of
     * HetfsMeta, or null. It is reused if that node still has the same revision.
     */
    static Meta read(GraphView graph, Stored parsed) {
        Transaction transaction = graph.transaction.internalTransaction();
        Node metaNode = findMetaNode(transaction);
        boolean sameRevision = parsed != null && parsed.revision.equals(metaNode.getProperty("revision", null));
        Stored stored = sameRevision ? parsed : Stored.parse(metaNode);
        List<Long> nodeIds = new ArrayList<>(List.of(graph.idOf(metaNode)));
        Map<String, Double> contributions = new HashMap<>();
        double computedSum = 0;
        for (Node relation : findNodes(transaction, Format.RELATION)) {
            nodeIds.add(graph.idOf(relation));
            if (relation.getProperty("contribution", null) instanceof Number computed) {
                String type = (String) relation.getProperty("type");
                Object mu = relation.getProperty("user_contribution", computed);
                contributions.put(type, Options.nonNegative("The contribution of " + Refusal.quoted(type), mu));
                computedSum += computed.doubleValue();
            }
        }
        double mean = contributions.isEmpty() ? 1 : computedSum / contributions.size();
        return new Meta(stored, contributions, mean, readKeys(transaction, stored), nodeIds);
    }

    /** Returns the contribution μ of a relationship type, or the default if `prepare` has not seen the type. */
    double contribution(String type) {
        return contributions.getOrDefault(type, defaultContribution);
    }

    /** Checks that a label is the user's and not HetFS's, and that `prepare` was not restricted to other labels. */
    boolean coversLabel(String label) {
        return !label.startsWith(Format.LABEL_PREFIX)
                && (stored.chosenLabels.isEmpty() || stored.chosenLabels.contains(label));
    }

    /**
     * Checks that a relationship type is the user's and not HetFS's, and that `prepare` was not restricted to others.
     */
    boolean coversType(String type) {
        return !type.startsWith(Format.TYPE_PREFIX)
                && (stored.chosenTypes.isEmpty() || stored.chosenTypes.contains(type));
    }

    /**
     * Checks whether {@code count}, a type's present number of relationships, differs from what `prepare` saw. If
     * `prepare` was restricted to some labels, a type that joined no two of them lies outside the graph, and never
     * counts as changed.
     */
    boolean hasChanged(String type, long count) {
        boolean outside =
                !stored.chosenLabels.isEmpty() && stored.typeCounts.has(type) && !contributions.containsKey(type);
        return !outside && stored.typeCounts.path(type).asLong() != count;
    }

    /** Checks whether the caller's transaction has written to a node that this meta data was read from. */
    boolean isEditedIn(GraphView graph) {
        if (!graph.hasWrites()) {
            return false;
        }
        ReadableTransactionState writes = CommitListener.writesOf(graph.transaction);
        return nodeIds.stream()
                .anyMatch(id -> writes.nodeIsModifiedInThisBatch(id)
                        || writes.nodeIsAddedInThisBatch(id)
                        || writes.nodeIsDeletedInThisBatch(id));
    }

    /**
     * Returns the text that identifies a node: its label's key properties, else its `id` or `key` property, else its
     * element id. key_of in store/expressions.py does the same.
     */
    String keyOf(Node node) {
        for (Map.Entry<String, List<String>> key : keys.entrySet()) {
            String text = node.hasLabel(Label.label(key.getKey())) ? keyText(node, key.getValue()) : null;
            if (text != null) {
                return text;
            }
        }
        for (String fallback : List.of("id", "key")) {
            String text = propertyText(node, fallback);
            if (text != null) {
                return text;
            }
        }
        return node.getElementId();
    }

    /**
     * Returns the name to show for a node: its label's name properties, else its `name` or `title` property, else its
     * key. name_of in store/expressions.py does the same.
     */
    String nameOf(Node node) {
        Stream<List<String>> ofLabels = stored.names.properties().stream()
                .filter(name -> node.hasLabel(Label.label(name.getKey())))
                .map(name -> strings(name.getValue()));
        return Stream.concat(ofLabels, Stream.of(List.of("name"), List.of("title")))
                .map(properties -> nameText(node, properties))
                .filter(Objects::nonNull)
                .findFirst()
                .orElseGet(() -> keyOf(node));
    }

    /** Joins a name's properties with spaces, taking the first item of a list. Returns null if all are missing. */
    private static String nameText(Node node, List<String> properties) {
        List<String> parts = new ArrayList<>();
        for (String property : properties) {
            Object value = node.getProperty(property, null);
            boolean hasItems = value != null && value.getClass().isArray() && Array.getLength(value) > 0;
            parts.add(ValueType.asText(hasItems ? Array.get(value, 0) : value));
        }
        if (parts.size() == 1) {
            return parts.get(0);
        }
        parts.replaceAll(part -> part == null ? "" : part);
        String name = String.join(" ", parts).strip();
        return name.isEmpty() ? null : name;
    }

    /** Writes the values of a key's properties as "first (second, third)". Returns null if one is missing. */
    private static String keyText(Node node, List<String> properties) {
        List<String> parts = new ArrayList<>();
        properties.forEach(property -> parts.add(propertyText(node, property)));
        if (parts.contains(null)) {
            return null;
        }
        String first = parts.remove(0);
        return parts.isEmpty() ? first : first + " (" + String.join(", ", parts) + ")";
    }

    /** Returns a property as Cypher's toString writes it, or null if it is missing or a list. */
    private static String propertyText(Node node, String property) {
        return ValueType.asText(node.getProperty(property, null));
    }

    /** Returns the HetfsMeta node, or refuses a database that is not prepared or is in another stored format. */
    private static Node findMetaNode(Transaction transaction) {
        Node node = findNodes(transaction, Format.META).stream().findFirst().orElse(null);
        if (node != null && !node.getProperty("format", Format.VERSION).equals(Format.VERSION)) {
            throw new Refusal(
                    "This database holds weights in stored format %s, and this plugin reads format %d. "
                            + "Upgrade hetfs-neo4j, and build the plugin again.",
                    node.getProperty("format"), Format.VERSION);
        }
        if (node == null || !node.hasProperty("generation")) {
            throw new Refusal("This database has no weights yet. Run `hetfs prepare`, or graph.prepare() in Python.");
        }
        return node;
    }

    /**
     * Returns the properties that identify each label's nodes: those that the user named, else the alphabetically first
     * property with a uniqueness constraint of its own, else those that `prepare` inferred.
     */
    private static SortedMap<String, List<String>> readKeys(Transaction transaction, Stored stored) {
        SortedMap<String, List<String>> keys = new TreeMap<>();
        try {
            for (ConstraintDefinition constraint : transaction.schema().getConstraints()) {
                if (constraint.isConstraintType(ConstraintType.UNIQUENESS)
                        || constraint.isConstraintType(ConstraintType.NODE_KEY)) {
                    List<String> properties = new ArrayList<>();
                    constraint.getPropertyKeys().forEach(properties::add);
                    if (properties.size() == 1) {
                        keys.merge(
                                constraint.getLabel().name(),
                                properties,
                                (a, b) -> a.get(0).compareTo(b.get(0)) < 0 ? a : b);
                    }
                }
            }
        } catch (AuthorizationViolationException ignored) {
            // A role without SHOW CONSTRAINT gets only the named and the inferred keys.
        }
        stored.namedKeys.properties().forEach(key -> keys.put(key.getKey(), strings(key.getValue())));
        stored.inferredKeys.properties().forEach(key -> keys.putIfAbsent(key.getKey(), strings(key.getValue())));
        keys.keySet()
                .removeIf(label -> label.startsWith(Format.LABEL_PREFIX)
                        || (!stored.chosenLabels.isEmpty() && !stored.chosenLabels.contains(label)));
        keys.put(Format.TERM, List.of("name"));
        return keys;
    }

    /** Returns all nodes that have the label. */
    static List<Node> findNodes(Transaction transaction, String label) {
        try (var nodes = transaction.findNodes(Label.label(label))) {
            return nodes.stream().toList();
        }
    }

    /** Parses a property of the HetfsMeta node as JSON. A missing property gives an empty object. */
    private static JsonNode parseJson(Node metaNode, String property) {
        try {
            return JSON.readTree(String.valueOf(metaNode.getProperty(property, "{}")));
        } catch (JsonProcessingException error) {
            throw new IllegalStateException(
                    "The " + property + " of HetfsMeta is damaged. Run clean, then prepare.", error);
        }
    }

    /** Returns the items of a JSON array as strings. A single JSON string gives a list of one. */
    private static List<String> strings(JsonNode value) {
        if (value.isTextual()) {
            return List.of(value.asText());
        }
        List<String> strings = new ArrayList<>();
        value.forEach(item -> strings.add(item.asText()));
        return strings;
    }
}
