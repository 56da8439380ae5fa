package hetfs;

import java.util.Collection;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.ResourceIterator;

/**
 * The options `where` and `exclude`, which leave nodes out of a ranking. Properties are never cached: they are read
 * with the caller's rights, so one that the caller may not read counts as missing.
 */
record Filter(List<Condition> conditions, Set<Node> excluded) {
    private static final int SAMPLED_NODES = 500; // whose property names an error message offers

    /** Checks the values that a user gave for the two options. Each may be null, one item or a list. */
    static Filter fromUser(Object where, Object exclude) {
        Set<Node> excluded = new HashSet<>();
        flatten(exclude).forEach(item -> {
            if (!(item instanceof Node node)) {
                throw new Refusal(
                        "exclude is a node, or a list of nodes, not %s. MATCH it first.", Refusal.quoted(item));
            }
            excluded.add(node);
        });
        return new Filter(flatten(where).map(Condition::new).toList(), excluded);
    }

    /** Checks that a node is not excluded and meets every condition. */
    boolean passes(Node node) {
        return !excluded.contains(node)
                && conditions.stream().allMatch(condition -> condition.passes(valueOf(node, condition)));
    }

    /**
     * Returns the refusal of a condition that fits no node with one of the labels, or null if all fit. It looks at the
     * {@code hits} first, and stops at a node that fits, so only a condition that fits none reads a whole label.
     */
    Refusal misfit(GraphView graph, List<String> labels, List<Procedures.Hit> hits) {
        for (Condition condition : conditions) {
            Set<ValueType> types = EnumSet.noneOf(ValueType.class);
            boolean fits = hits.stream().anyMatch(hit -> addType(types, hit.node(), condition));
            for (String label : labels) {
                if (!fits) {
                    try (ResourceIterator<Node> nodes = nodesOf(graph, label)) {
                        fits = nodes.stream().anyMatch(node -> addType(types, node, condition));
                    }
                }
            }
            if (!fits) {
                return refusalOf(graph, labels, condition, types);
            }
        }
        return null;
    }

    /** Adds the type of a node's value to the {@code types} seen so far, and tells whether the condition fits them. */
    private static boolean addType(Set<ValueType> types, Node node, Condition condition) {
        Object stored = valueOf(node, condition);
        return stored != null && types.add(ValueType.of(stored)) && condition.fits(types);
    }

    /** Returns the refusal of a condition whose property has only these types on the labels, or is missing. */
    private static Refusal refusalOf(GraphView graph, List<String> labels, Condition condition, Set<ValueType> types) {
        String subject = String.join(" or ", labels) + " property " + Refusal.quoted(condition.property);
        if (!types.isEmpty()) {
            return new Refusal(
                    "The %s is %s, so the condition %s does not fit it. %s",
                    subject,
                    types.stream().map(type -> type.noun).collect(Collectors.joining(" or ")),
                    Refusal.quoted(condition.text),
                    types.iterator().next().advice);
        }
        Set<String> known = new HashSet<>();
        for (String label : labels) {
            try (ResourceIterator<Node> nodes = nodesOf(graph, label)) {
                nodes.stream().limit(SAMPLED_NODES).forEach(node -> node.getPropertyKeys().forEach(known::add));
            }
        }
        known.removeIf(name -> name.startsWith(Format.PROPERTY_PREFIX));
        return new Refusal("There is no %s. Choose from: %s.", subject, Refusal.listed(known));
    }

    /** Returns the value of a condition's property on a node, or null if there is none. */
    private static Object valueOf(Node node, Condition condition) {
        try {
            return node.getProperty(condition.property, null);
        } catch (NotFoundException deleted) {
            return null; // another transaction has just deleted the node
        }
    }

    private static ResourceIterator<Node> nodesOf(GraphView graph, String label) {
        return graph.transaction.internalTransaction().findNodes(Label.label(label));
    }

    /** Returns the items of a list and of the lists within it, or a single value as the only item. It drops nulls. */
    private static Stream<Object> flatten(Object value) {
        if (value instanceof Collection<?> items) {
            return items.stream().flatMap(Filter::flatten);
        }
        return Stream.ofNullable(value);
    }
}
