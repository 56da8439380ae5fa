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

/** Which labels real relationships join, as in model/schema.py. */
final class Schema {
    private static final int MOST_REMEMBERED = 512;
    private static final String TERM_ALIAS = "term";

    /** All the labels of a start node, a type, and all the labels of an end node. */
    record Link(Set<String> starts, String type, Set<String> ends) {}

    private final Map<String, Long> labels; // each with its number of nodes
    private final Set<Link> links;
    private final List<String> types;
    private final Map<String, MetaPath> parsed = new ConcurrentHashMap<>();

    Schema(Map<String, Long> labels, Set<Link> links) {
        this.labels = labels;
        this.links = links;
        types = links.stream().map(Link::type).distinct().sorted().toList();
    }

    Map<String, Long> labels() {
        return labels;
    }

    Set<Link> links() {
        return links;
    }

    List<String> types() {
        return types;
    }

    /** Returns a schema with these labels and links: this one, with its parsed paths, if they are the same. */
    Schema with(Map<String, Long> newLabels, Set<Link> newLinks) {
        return labels.equals(newLabels) && links.equals(newLinks) ? this : new Schema(newLabels, newLinks);
    }

    MetaPath parse(String text) {
        if (parsed.size() > MOST_REMEMBERED) {
            parsed.clear();
        }
        return parsed.computeIfAbsent(text, written -> Parser.parse(written, this));
    }

    List<String> userLabels() {
        return labels.keySet().stream()
                .filter(label -> !label.equals(Format.TERM))
                .toList();
    }

    String labelNamed(String name) {
        return meansTerm(name) ? Format.TERM : named("label", name, labels.keySet());
    }

    /** Whether a name stands for the terms: Term, or a shorter form that no label of the user's begins with. */
    boolean meansTerm(String name) {
        String folded = fold(name);
        Stream<String> own = userLabels().stream().map(Schema::fold);
        if (!labels.containsKey(Format.TERM)) {
            return false;
        }
        if (folded.equals(TERM_ALIAS)) {
            return own.noneMatch(TERM_ALIAS::equals);
        }
        return folded.equals(fold(Format.TERM))
                || TERM_ALIAS.startsWith(folded) && own.noneMatch(label -> label.startsWith(folded));
    }

    /** The direction in which a type joins some labels to others; null if it does not. */
    Direction direction(Collection<String> here, String type, Collection<String> there) {
        boolean out = false;
        boolean back = false;
        for (Link link : links) {
            if (link.type().equals(type)) {
                out |= !disjoint(link.starts(), here) && !disjoint(link.ends(), there);
                back |= !disjoint(link.ends(), here) && !disjoint(link.starts(), there);
            }
        }
        return out && back ? Direction.BOTH : out ? Direction.OUTGOING : back ? Direction.INCOMING : null;
    }

    /** Labels with the fewest nodes come first. */
    Comparator<String> specificity() {
        return Comparator.<String, Long>comparing(label -> labels.getOrDefault(label, 0L))
                .thenComparing(Comparator.naturalOrder());
    }

    /** Every mirrored path of up to `depth` steps out, in which no step undoes the one before. */
    List<MetaPath> freePaths(String label, long depth) {
        List<MetaPath> paths = new ArrayList<>();
        List<MetaPath> halves = List.of(new MetaPath(label, List.of()));
        for (long taken = 0; taken < depth; taken++) {
            halves = halves.stream().flatMap(this::onward).toList();
            halves.forEach(half -> paths.add(half.then(half.reversed().steps())));
        }
        return paths;
    }

    /** The one known name that is the given one, exactly or else in another case. */
    static String named(String kind, String name, Collection<String> known) {
        List<String> alike =
                known.stream().filter(other -> fold(other).equals(fold(name))).toList();
        if (!known.contains(name) && alike.size() != 1) {
            throw Refusal.unknown(kind, name, known);
        }
        return known.contains(name) ? name : alike.get(0);
    }

    static String fold(String text) {
        return text.toUpperCase(Locale.ROOT).toLowerCase(Locale.ROOT).replace('ς', 'σ');
    }

    private Stream<MetaPath> onward(MetaPath half) {
        int length = half.steps().size();
        List<MetaPath.Step> steps = disjointSteps(half.stop(length));
        if (length > 0) {
            Set<String> before = new HashSet<>(half.stop(length - 1));
            links.stream()
                    .flatMap(link -> Stream.of(link.starts(), link.ends()))
                    .filter(end -> !disjoint(end, half.stop(length - 1)))
                    .forEach(before::addAll);
            steps.removeIf(step ->
                    step.types().equals(half.steps().get(length - 1).types()) && !disjoint(before, step.labels()));
        }
        return steps.stream().map(step -> half.then(List.of(step)));
    }

    /** The steps from some labels, with far labels that share nodes joined, so that no tour counts twice. */
    private List<MetaPath.Step> disjointSteps(List<String> here) {
        Map<String, List<Group>> groups = new TreeMap<>();
        for (Link link : links) {
            List<Group> ofType = groups.computeIfAbsent(link.type(), type -> new ArrayList<>());
            if (!disjoint(link.starts(), here)) {
                Group.join(ofType, link.ends());
            }
            if (!disjoint(link.ends(), here)) {
                Group.join(ofType, link.starts());
            }
        }
        List<MetaPath.Step> steps = new ArrayList<>();
        groups.forEach((type, ofType) -> {
            for (Group group : ofType) {
                List<String> reached =
                        group.common().stream().min(specificity()).map(List::of).orElse(List.copyOf(group.all()));
                steps.add(new MetaPath.Step(List.of(type), direction(here, type, reached), reached));
            }
        });
        steps.sort(Comparator.comparing(MetaPath.Step::toString));
        return steps;
    }

    /** Sets of labels that overlap: every label among them, and those that all of them have. */
    private record Group(Set<String> all, Set<String> common) {
        static void join(List<Group> groups, Set<String> labels) {
            Group joined = new Group(new TreeSet<>(labels), new HashSet<>(labels));
            for (Group group : List.copyOf(groups)) {
                if (!disjoint(group.all, labels)) {
                    groups.remove(group);
                    joined.all.addAll(group.all);
                    joined.common.retainAll(group.common);
                }
            }
            if (!labels.isEmpty()) {
                groups.add(joined);
            }
        }
    }
}
