package hetfs;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.neo4j.graphdb.Direction;

/** From a written path to the one meta-path that it means. tests/vectors/paths.toml holds it to model/parser.py. */
final class Parser {
    private static final int MOST_STEPS = 12;
    private static final int MOST_READINGS = 8;

    /** One meaning of a name. A letter that is read as a type's initial has that type in `via`. */
    private record Stop(List<String> labels, String via) {
        int strain() {
            return via == null ? 0 : 1;
        }

        boolean allows(List<String> types) {
            return via == null || types.contains(via);
        }
    }

    /** The first few of the readings so far that take the fewest letters for types. */
    private record Best(int strain, List<MetaPath> paths) {
        Best or(Best other) {
            if (strain != other.strain) {
                return strain < other.strain ? this : other;
            }
            return new Best(
                    strain,
                    Stream.concat(paths.stream(), other.paths.stream())
                            .limit(MOST_READINGS + 1)
                            .toList());
        }
    }

    private final String text; // quoted
    private final Schema schema;

    private Parser(String text, Schema schema) {
        this.text = Refusal.quoted(text);
        this.schema = schema;
    }

    static MetaPath parse(String text, Schema schema) {
        boolean numbered = Stream.concat(schema.labels().keySet().stream(), schema.types().stream())
                .noneMatch(name -> Character.isDigit(name.charAt(0)) && text.indexOf(name.charAt(0)) >= 0);
        Spelling spelling = Spelling.of(text, numbered);
        List<MetaPath> readings;
        try {
            readings = new Parser(text, schema).readings(spelling);
        } catch (Refusal refusal) {
            String folded = Schema.fold(text.strip());
            throw schema.labels().keySet().stream().map(Schema::fold).anyMatch(folded::equals)
                    ? Spelling.noStep(text)
                    : refusal;
        }
        if (readings.size() > 1) {
            throw new Refusal(
                    "The path %s has several readings. Write the one that you mean: %s%s",
                    Refusal.quoted(text),
                    readings.stream().limit(MOST_READINGS).map(MetaPath::toString).collect(Collectors.joining(" or ")),
                    readings.size() > MOST_READINGS ? " ... and more" : "");
        }
        return readings.get(0);
    }

    private List<MetaPath> readings(Spelling written) {
        Spelling spelling = written.inLetters(name -> name.codePoints().anyMatch(Character::isUpperCase)
                && name.codePoints().noneMatch(Character::isLowerCase)
                && !schema.meansTerm(name)
                && fitting(name, schema.labels().keySet()).isEmpty());
        List<Spelling.Join> joins = spelling.joins();
        if (joins.size() > MOST_STEPS) {
            throw new Refusal("The path %s has %d steps. Shorten it to at most %d.", text, joins.size(), MOST_STEPS);
        }
        List<List<Stop>> stops = spelling.stops().stream().map(this::meanings).toList();
        List<List<List<String>>> choices = joins.stream().map(this::choices).toList();
        Map<Stop, Best> reached = new LinkedHashMap<>();
        for (Stop stop : stops.get(0)) {
            reached.put(
                    stop, new Best(stop.strain(), List.of(new MetaPath(stop.labels().get(0), List.of()))));
        }
        for (int at = 0; at < joins.size(); at++) {
            Map<Stop, Best> next = new LinkedHashMap<>();
            for (Stop to : stops.get(at + 1)) {
                for (List<String> types : choices.get(at)) {
                    for (Map.Entry<Stop, Best> from : reached.entrySet()) {
                        MetaPath.Step step =
                                step(from.getKey(), types, joins.get(at).direction(), to);
                        boolean turnsOff = !from.getKey().allows(types);
                        if (step != null && to.allows(types) && !(turnsOff && at == 0)) {
                            Best best = from.getValue();
                            List<MetaPath> longer = best.paths().stream()
                                    .map(path -> path.then(List.of(step)))
                                    .toList();
                            next.merge(
                                    to, new Best(best.strain() + to.strain() + (turnsOff ? 1 : 0), longer), Best::or);
                        }
                    }
                }
            }
            if (next.isEmpty()) {
                throw deadEnd(at, reached.keySet(), stops.get(at + 1));
            }
            reached = next;
        }
        return reached.values().stream().reduce(Best::or).orElseThrow().paths();
    }

    /** Null unless each type joins the labels in the direction that was written. */
    private MetaPath.Step step(Stop from, List<String> types, Direction wanted, Stop to) {
        Set<Direction> existing = new HashSet<>();
        types.forEach(type -> existing.add(schema.direction(from.labels(), type, to.labels())));
        if (existing.contains(null) || wanted != null && existing.contains(wanted.reverse())) {
            return null;
        }
        Direction natural = existing.size() == 1 ? existing.iterator().next() : Direction.BOTH;
        return new MetaPath.Step(types, wanted == null ? natural : wanted, to.labels());
    }

    private List<Stop> meanings(List<String> names) {
        if (names.size() > 1) {
            return List.of(new Stop(
                    names.stream().map(schema::labelNamed).distinct().sorted().toList(), null));
        }
        String name = names.get(0);
        List<Stop> stops = new ArrayList<>();
        for (String label : schema.meansTerm(name) ? List.of(Format.TERM) : fitting(name, schema.userLabels())) {
            stops.add(new Stop(List.of(label), null));
        }
        boolean letter = name.codePointCount(0, name.length()) == 1;
        List<String> own = schema.types().stream()
                .filter(type -> !type.equals(Format.HAS_TERM))
                .toList();
        for (String type : letter ? fitting(name, own) : List.<String>of()) {
            schema.links().stream()
                    .filter(link -> link.type().equals(type)
                            && !link.starts().isEmpty()
                            && !link.ends().isEmpty())
                    .flatMap(link -> Stream.concat(link.starts().stream(), link.ends().stream()))
                    .distinct()
                    .sorted()
                    .forEach(label -> stops.add(new Stop(List.of(label), type)));
        }
        if (stops.isEmpty() && letter) {
            throw new Refusal(
                    "In the path %s, no label or relationship type starts with %s. The labels are %s.",
                    text, Refusal.quoted(name), Refusal.listed(schema.labels().keySet()));
        }
        if (stops.isEmpty()) {
            throw unknown("label", name, schema.labels().keySet());
        }
        return stops;
    }

    /** What a step may follow: each of several readings is one type, and alternatives are one reading. */
    private List<List<String>> choices(Spelling.Join join) {
        List<String> types = new ArrayList<>(join.types().isEmpty() ? schema.types() : List.of());
        boolean alternatives = join.types().size() > 1;
        for (String name : join.types()) {
            List<String> found = fitting(name, schema.types());
            if (found.isEmpty() || alternatives && found.size() > 1) {
                throw unknown("relationship type", name, found.isEmpty() ? schema.types() : found);
            }
            types.addAll(found);
        }
        return alternatives
                ? List.of(types.stream().distinct().sorted().toList())
                : types.stream().map(List::of).toList();
    }

    private Refusal unknown(String kind, String name, Collection<String> known) {
        return new Refusal(
                "In the path %s: %s", text, Refusal.unknown(kind, name, known).getMessage());
    }

    private Refusal deadEnd(int at, Collection<Stop> here, Collection<Stop> there) {
        List<String> existing = new ArrayList<>();
        for (String label : labels(here)) {
            for (String type : schema.types()) {
                for (String other : schema.labels().keySet()) {
                    Direction direction = schema.direction(List.of(label), type, List.of(other));
                    if (direction != null) {
                        existing.add(new MetaPath(label, List.of(new MetaPath.Step(List.of(type), direction, List.of(other))))
                                .toString());
                    }
                }
            }
        }
        return new DeadEnd(
                "The path %s fails at step %d: no such relationship joins %s and %s. The steps that exist there: %s.",
                text,
                at + 1,
                String.join(" or ", labels(here)),
                String.join(" or ", labels(there)),
                Refusal.listed(existing));
    }

    private static List<String> labels(Collection<Stop> stops) {
        boolean plain = stops.stream().anyMatch(stop -> stop.via() == null);
        return stops.stream()
                .filter(stop -> stop.via() == null || !plain)
                .flatMap(stop -> stop.labels().stream())
                .distinct()
                .sorted()
                .toList();
    }

    /** The names that are the given one, else those that are so in another case, else those that start with it. */
    private static List<String> fitting(String name, Collection<String> known) {
        String folded = Schema.fold(name);
        List<String> starting = known.stream()
                .filter(other -> Schema.fold(other).startsWith(folded))
                .sorted()
                .toList();
        List<String> alike = starting.stream()
                .filter(other -> Schema.fold(other).equals(folded))
                .toList();
        return known.contains(name) ? List.of(name) : alike.isEmpty() ? starting : alike;
    }
}
