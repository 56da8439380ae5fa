package hetfs;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Node;

/**
 * Paths and options that the Python package has stored: a tuned profile, or what `auto` chose for a label.
 *
 * @param paths the weight of each path, or null for the search without paths
 * @param fallbacks the queries that `auto` tries in turn for a source from which the paths reach no other node
 */
record StoredQuery(Map<String, Object> paths, Map<String, Object> options, List<StoredQuery> fallbacks) {
    /** Reads a JSON object that has the fields `paths`, `options` and `fallbacks`, any of which may be missing. */
    static StoredQuery fromJson(JsonNode json) {
        Map<String, Object> paths = toMap(json.path("paths"));
        List<StoredQuery> fallbacks = new ArrayList<>();
        json.path("fallbacks").forEach(fallback -> fallbacks.add(fromJson(fallback)));
        return new StoredQuery(paths.isEmpty() ? null : paths, toMap(json.path("options")), fallbacks);
    }

    /** Returns what `auto` chose for a label, or refuses a label for which no choice is stored. */
    static StoredQuery autoChoice(GraphView graph, String label) {
        StoredQuery choice = graph.meta().stored().autoChoices().get(label);
        if (choice == null) {
            throw new Refusal(
                    "This database has no stored choice of auto for %s nodes. Run `hetfs prepare`, or graph.prepare() "
                            + "in Python, which stores one.",
                    Refusal.quoted(label));
        }
        return choice;
    }

    /** Reads the saved profile of this name. It refuses one that is missing, or does not suit the call or graph. */
    static StoredQuery profile(GraphView graph, String name) {
        Map<String, Node> saved = new HashMap<>();
        for (Node node : Meta.findNodes(graph.transaction.internalTransaction(), Format.PROFILE)) {
            if (node.getProperty("name", null) instanceof String savedName) {
                saved.put(savedName, node);
            }
        }
        String quoted = Refusal.quoted(name);
        if (saved.isEmpty()) {
            throw new Refusal("There is no profile %s, nor any other. Save one with `hetfs tune --save`.", quoted);
        }
        if (!saved.containsKey(name)) {
            throw Refusal.unknown("profile", name, saved.keySet());
        }
        JsonNode profile = readDefinition(saved.get(name));
        if (profile == null || !profile.has("paths")) {
            throw new Refusal("The profile %s is damaged. Remove it, or tune it again.", quoted);
        }
        if (profile.path("task").asText().equals("recommend")) {
            throw new Refusal(
                    "The profile %s was tuned for recommend, which the plugin does not offer. Use one from tune links, "
                            + "classify or cluster.",
                    quoted);
        }
        for (JsonNode type : profile.path("types")) {
            if (!graph.schema().types().contains(type.asText())) {
                throw new Refusal(
                        "The profile %s needs the relationship type %s, which is no longer in the graph. Tune it "
                                + "again, or remove it.",
                        quoted, Refusal.quoted(type.asText()));
            }
        }
        return fromJson(profile);
    }

    /** Returns the stored options, overruled by those that the caller gave, and checked. */
    Options overruledBy(Map<String, Object> given) {
        Map<String, Object> merged = new HashMap<>(options);
        given.forEach((name, value) -> merged.put(name, value == null ? options.get(name) : value));
        return Options.fromUser(merged);
    }

    /** Parses the definition that a HetfsProfile node holds, or returns null if it is not JSON. */
    private static JsonNode readDefinition(Node profile) {
        try {
            return Meta.JSON.readTree(String.valueOf(profile.getProperty("definition", "")));
        } catch (JsonProcessingException damaged) {
            return null;
        }
    }

    /** Converts a JSON object to a map of plain values, in the same order. */
    private static Map<String, Object> toMap(JsonNode object) {
        Map<String, Object> values = new LinkedHashMap<>();
        object.properties()
                .forEach(field -> values.put(field.getKey(), Meta.JSON.convertValue(field.getValue(), Object.class)));
        return values;
    }
}
