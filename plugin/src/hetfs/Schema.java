package hetfs;

import static java.util.Collections.disjoint;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.neo4j.graphdb.Direction;

/** The labels of a graph, and which of them its relationships join, as in model/schema.py. It is immutable. */
final class Schema {
    private static final int MAX_PARSED_PATHS = 512;
    private static final String TERM_ALIAS = "term";

    /** One way in which relationships join nodes: all labels of the start node, the type, all labels of the end. */
    record Link(Set<String> starts, String type, Set<String> ends) {}

    private final Map<String, Long> labels;
    private final Set<Link> links;
    private final List<String> types;
    private final Map<String, MetaPath> parsed = new ConcurrentHashMap<>();

    Schema(Map<String, Long> labels, Set<Link> links) {
        this.labels = labels;
        this.links = links;
        types = links.stream().map(Link::type).distinct().sorted().toList();
    }

    /** Returns each label with its number of nodes. */
    Map<String, Long> labels() {
        return labels;
    }

    /** Returns each combination of start labels, relationship type and end labels that the graph has. */
    Set<Link> links() {
        return links;
    }

    /** Returns the names of the relationship types, sorted. */
    List<String> types() {
        return types;
    }

    /**
     * Returns a schema with these labels and links. If nothing differs, it returns this one, to keep its parse cache.
     */
    Schema with(Map<String, Long> newLabels, Set<Link> newLinks) {
        return labels.equals(newLabels) && links.equals(newLinks) ? this : new Schema(newLabels, newLinks);
    }

    /** Parses a written path against this schema, and caches the result by its text. */
    MetaPath parse(String text) {
        if (parsed.size() > MAX_PARSED_PATHS) {
            parsed.clear();
        }
        return parsed.computeIfAbsent(text, written -> Parser.parse(written, this));
    }

    /** Returns all labels except HetfsTerm, the label of the nodes that HetFS creates for the words of texts. */
    List<String> userLabels() {
        return labels.keySet().stream()
                .filter(label -> !label.equals(Format.TERM))
                .toList();
    }

    /** Returns the label that a name means, in any case, or refuses an unknown name. */
    String labelNamed(String name) {
        return meansTerm(name) ? Format.TERM : named("label", name, labels.keySet());
    }

    /**
     * Checks whether a name in a path means HetfsTerm, the label of the nodes for words, if the graph has that label.
     * Ignoring case, its full name does, and so do Term and its prefixes unless they fit one of the user's labels.
     */
    boolean meansTerm(String name) {
        if (!labels.containsKey(Format.TERM)) {
            return false;
        }
        String folded = foldCase(name);
        Stream<String> foldedLabels = userLabels().stream().map(Schema::foldCase);
        if (folded.equals(TERM_ALIAS)) {
            return foldedLabels.noneMatch(TERM_ALIAS::equals);
        }
        return folded.equals(foldCase(Format.TERM))
                || (TERM_ALIAS.startsWith(folded) && foldedLabels.noneMatch(label -> label.startsWith(folded)));
    }

    /** Returns the direction in which a type leads from some labels to others, or null if it does not join them. */
    Direction direction(Collection<String> here, String type, Collection<String> there) {
        boolean out = false;
        boolean back = false;
        for (Link link : links) {
            if (link.type().equals(type)) {
                out |= !disjoint(link.starts(), here) && !disjoint(link.ends(), there);
                back |= !disjoint(link.ends(), here) && !disjoint(link.starts(), there);
            }
        }
        if (out) {
            return back ? Direction.BOTH : Direction.OUTGOING;
        }
        return back ? Direction.INCOMING : null;
    }

    /** Returns the order of labels by their number of nodes, fewest first, and then by name. */
    Comparator<String> specificity() {
        return Comparator.<String, Long>comparing(label -> labels.getOrDefault(label, 0L))
                .thenComparing(Comparator.naturalOrder());
    }

    /** Returns every path that goes up to {@code depth} steps out from a label and the same way back. */
    List<MetaPath> freePaths(String label, long depth) {
        List<MetaPath> paths = new ArrayList<>();
        List<MetaPath> halves = List.of(new MetaPath(label, List.of()));
        for (long taken = 0; taken < depth; taken++) {
            halves = halves.stream().flatMap(this::extensions).toList();
            halves.forEach(half -> paths.add(half.extendedBy(half.reversed().steps())));
        }
        return paths;
    }

    /**
     * Returns the known name that equals {@code name}, or else the only one that does ignoring case. Otherwise it
     * refuses the name, with {@code kind}, such as "label", as the noun in the message.
     */
    static String named(String kind, String name, Collection<String> known) {
        if (known.contains(name)) {
            return name;
        }
        List<String> inOtherCase =
                known.stream().filter(other -> foldCase(other).equals(foldCase(name))).toList();
        if (inOtherCase.size() != 1) {
            throw Refusal.unknown(kind, name, known);
        }
        return inOtherCase.get(0);
    }

    /** Folds a text's case for comparison, as Python's str.casefold does. */
    static String foldCase(String text) {
        return text.toUpperCase(Locale.ROOT).toLowerCase(Locale.ROOT).replace('ς', 'σ');
    }

    /**
     * Returns every extension of a path by one step, except those that go straight back over the same relationship type
     * to the kind of node that the path just came from.
     */
    private Stream<MetaPath> extensions(MetaPath half) {
        int length = half.steps().size();
        List<MetaPath.Step> steps = disjointSteps(half.labelsAt(length));
        if (length > 0) {
            // The labels of the node before, and all others that such a node may have.
            Set<String> before = new HashSet<>(half.labelsAt(length - 1));
            links.stream()
                    .flatMap(link -> Stream.of(link.starts(), link.ends()))
                    .filter(end -> !disjoint(end, half.labelsAt(length - 1)))
                    .forEach(before::addAll);
            steps.removeIf(step ->
                    step.types().equals(half.steps().get(length - 1).types()) && !disjoint(before, step.labels()));
        }
        return steps.stream().map(step -> half.extendedBy(List.of(step)));
    }

    /**
     * Returns every step that a path can take from nodes with the labels {@code here}. Labels at the far end that occur
     * together on nodes make a single step, so that no tour counts twice.
     */
    private List<MetaPath.Step> disjointSteps(List<String> here) {
        Map<String, List<LabelGroup>> groups = new TreeMap<>();
        for (Link link : links) {
            List<LabelGroup> ofType = groups.computeIfAbsent(link.type(), type -> new ArrayList<>());
            if (!disjoint(link.starts(), here)) {
                LabelGroup.addTo(ofType, link.ends());
            }
            if (!disjoint(link.ends(), here)) {
                LabelGroup.addTo(ofType, link.starts());
            }
        }
        List<MetaPath.Step> steps = new ArrayList<>();
        groups.forEach((type, ofType) -> {
            for (LabelGroup group : ofType) {
                List<String> reached = group.common().stream()
                        .min(specificity())
                        .map(List::of)
                        .orElse(List.copyOf(group.all()));
                steps.add(new MetaPath.Step(List.of(type), direction(here, type, reached), reached));
            }
        });
        steps.sort(Comparator.comparing(MetaPath.Step::toString));
        return steps;
    }

    /** Sets of labels that overlap, summarised by their union ({@code all}) and intersection ({@code common}). */
    private record LabelGroup(Set<String> all, Set<String> common) {
        /** Adds a set of labels to a list of groups, and merges all the groups that it overlaps into one. */
        static void addTo(List<LabelGroup> groups, Set<String> labels) {
            LabelGroup merged = new LabelGroup(new TreeSet<>(labels), new HashSet<>(labels));
            for (LabelGroup group : List.copyOf(groups)) {
                if (!disjoint(group.all, labels)) {
                    groups.remove(group);
                    merged.all.addAll(group.all);
                    merged.common.retainAll(group.common);
                }
            }
            if (!labels.isEmpty()) {
                groups.add(merged);
            }
        }
    }
}
