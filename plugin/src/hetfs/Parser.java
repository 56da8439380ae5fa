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

/**
 * Resolves a written path to the one meta-path of the schema that it means, as model/parser.py does.
 * tests/vectors/paths.toml holds the two to the same answers.
 *
 * <p>A name may be an abbreviation, so each position of the path has several possible meanings. The parser goes through
 * the path step by step, and keeps the best readings that reach each meaning. A letter may stand for a relationship
 * type as well as for a label, but each such use costs a penalty, and only the readings with the least penalty count.
 */
final class Parser {
    private static final int MAX_STEPS = 12;
    private static final int MAX_LISTED_READINGS = 8;

    /** One meaning of a node's name. If a letter is read as a type's initial, {@code viaType} is that type. */
    private record Stop(List<String> labels, String viaType) {
        /** Returns 1 if the letter was read as a relationship type's initial, else 0. The lowest total wins. */
        int penalty() {
            return viaType == null ? 0 : 1;
        }

        /**
         * Checks that a step over these relationship types may touch this node of the path. Any step may, unless the
         * node was written as the initial of a type that is not among them.
         */
        boolean allows(List<String> types) {
            return viaType == null || types.contains(viaType);
        }
    }

    /** The first few meta-paths that the text so far can mean with the least penalty, and that penalty. */
    private record Readings(int penalty, List<MetaPath> paths) {
        /** Returns whichever set of candidate paths has the lower penalty, or the first few of both in a tie. */
        Readings keepBest(Readings other) {
            if (penalty != other.penalty) {
                return penalty < other.penalty ? this : other;
            }
            return new Readings(
                    penalty,
                    Stream.concat(paths.stream(), other.paths.stream())
                            .limit(MAX_LISTED_READINGS + 1)
                            .toList());
        }

        /**
         * Returns these candidate paths with a step appended to each. {@code morePenalty} is added to their penalty,
         * the number of letters that were read as a relationship type's initial instead of a label's.
         */
        Readings extendedBy(MetaPath.Step step, int morePenalty) {
            return new Readings(
                    penalty + morePenalty,
                    paths.stream().map(path -> path.extendedBy(List.of(step))).toList());
        }
    }

    private final String quotedText;
    private final Schema schema;

    /** Creates a parser for one written meta-path. The text is kept only to quote it in error messages. */
    private Parser(String text, Schema schema) {
        quotedText = Refusal.quoted(text);
        this.schema = schema;
    }

    /**
     * Returns the meta-path that a text such as MAM means. Refuses a text that fits no path of the schema, or several.
     */
    static MetaPath parse(String text, Schema schema) {
        boolean digitsAreSuffixes = Stream.concat(schema.labels().keySet().stream(), schema.types().stream())
                .noneMatch(name -> Character.isDigit(name.charAt(0)) && text.indexOf(name.charAt(0)) >= 0);
        Spelling spelling = Spelling.parse(text, digitsAreSuffixes);
        List<MetaPath> readings;
        try {
            readings = new Parser(text, schema).bestReadings(spelling);
        } catch (Refusal refusal) {
            String folded = Schema.foldCase(text.strip());
            boolean isLoneLabel =
                    schema.labels().keySet().stream().map(Schema::foldCase).anyMatch(folded::equals);
            throw isLoneLabel ? Spelling.noStep(text) : refusal;
        }
        if (readings.size() > 1) {
            throw new Refusal(
                    "The path %s has several readings. Write the one that you mean: %s%s",
                    Refusal.quoted(text),
                    readings.stream()
                            .limit(MAX_LISTED_READINGS)
                            .map(MetaPath::toString)
                            .collect(Collectors.joining(" or ")),
                    readings.size() > MAX_LISTED_READINGS ? " ... and more" : "");
        }
        return readings.get(0);
    }

    /**
     * Returns the first few meta-paths of the schema that a written path can mean, or refuses it if there is none. It
     * keeps only those with the least penalty, which comes from reading a letter as a relationship type's initial.
     */
    private List<MetaPath> bestReadings(Spelling written) {
        Spelling spelling = written.splitIntoLetters(this::isRunOfInitials);
        List<Spelling.Join> joins = spelling.joins();
        if (joins.size() > MAX_STEPS) {
            throw new Refusal(
                    "The path %s has %d steps. Shorten it to at most %d.", quotedText, joins.size(), MAX_STEPS);
        }
        List<List<Stop>> stops = spelling.stops().stream().map(this::meanings).toList();
        List<List<List<String>>> typeChoices = joins.stream().map(this::typeChoices).toList();
        Map<Stop, Readings> reached = new LinkedHashMap<>();
        for (Stop stop : stops.get(0)) {
            reached.put(stop, new Readings(stop.penalty(), List.of(new MetaPath(stop.labels().get(0), List.of()))));
        }
        for (int i = 0; i < joins.size(); i++) {
            Map<Stop, Readings> next = new LinkedHashMap<>();
            for (Stop to : stops.get(i + 1)) {
                for (List<String> types : typeChoices.get(i)) {
                    for (Map.Entry<Stop, Readings> from : reached.entrySet()) {
                        MetaPath.Step step = stepBetween(from.getKey(), types, joins.get(i).direction(), to);
                        // A type's initial names the step that arrives. For the first node, it names the first step.
                        boolean leavesByOtherType = !from.getKey().allows(types);
                        if (step != null && to.allows(types) && !(leavesByOtherType && i == 0)) {
                            int penalty = to.penalty() + (leavesByOtherType ? 1 : 0);
                            next.merge(to, from.getValue().extendedBy(step, penalty), Readings::keepBest);
                        }
                    }
                }
            }
            if (next.isEmpty()) {
                throw deadEnd(i, reached.keySet(), stops.get(i + 1));
            }
            reached = next;
        }
        return reached.values().stream().reduce(Readings::keepBest).orElseThrow().paths();
    }

    /** Checks whether a name is in capitals and abbreviates no label, so that each letter stands for a node. */
    private boolean isRunOfInitials(String name) {
        return name.codePoints().anyMatch(Character::isUpperCase)
                && name.codePoints().noneMatch(Character::isLowerCase)
                && !schema.meansTerm(name)
                && matchingNames(name, schema.labels().keySet()).isEmpty();
    }

    /**
     * Returns the step over some relationship types from one node of the path to the next. Returns null unless every
     * type joins their labels in the {@code written} direction, which is null for a step without an arrow.
     */
    private MetaPath.Step stepBetween(Stop from, List<String> types, Direction written, Stop to) {
        Set<Direction> existing = new HashSet<>();
        types.forEach(type -> existing.add(schema.direction(from.labels(), type, to.labels())));
        if (existing.contains(null) || (written != null && existing.contains(written.reverse()))) {
            return null;
        }
        Direction natural = existing.size() == 1 ? existing.iterator().next() : Direction.BOTH;
        return new MetaPath.Step(types, written == null ? natural : written, to.labels());
    }

    /**
     * Returns every meaning that one node of a written path can have, or refuses an unknown name. A single name may
     * abbreviate several labels. Several names, as in A|B, have one meaning: a node with any of those labels.
     */
    private List<Stop> meanings(List<String> names) {
        if (names.size() > 1) {
            return List.of(new Stop(names.stream().map(schema::labelNamed).distinct().sorted().toList(), null));
        }
        String name = names.get(0);
        List<Stop> stops = new ArrayList<>();
        for (String label : schema.meansTerm(name) ? List.of(Format.TERM) : matchingNames(name, schema.userLabels())) {
            stops.add(new Stop(List.of(label), null));
        }
        boolean isLetter = name.codePointCount(0, name.length()) == 1;
        if (isLetter) {
            stops.addAll(meaningsAsTypeInitial(name));
        }
        if (stops.isEmpty() && isLetter) {
            throw new Refusal(
                    "In the path %s, no label or relationship type starts with %s. The labels are %s.",
                    quotedText, Refusal.quoted(name), Refusal.listed(schema.labels().keySet()));
        }
        if (stops.isEmpty()) {
            throw unknownName("label", name, schema.labels().keySet());
        }
        return stops;
    }

    /**
     * Returns the meanings of a letter that is read as the initial of one of the user's relationship types: one for
     * each label at either end of each such type.
     */
    private List<Stop> meaningsAsTypeInitial(String letter) {
        List<String> userTypes = schema.types().stream()
                .filter(type -> !Format.OWN_TYPES.contains(type))
                .toList();
        List<Stop> stops = new ArrayList<>();
        for (String type : matchingNames(letter, userTypes)) {
            schema.links().stream()
                    .filter(link -> link.type().equals(type) && !link.starts().isEmpty() && !link.ends().isEmpty())
                    .flatMap(link -> Stream.concat(link.starts().stream(), link.ends().stream()))
                    .distinct()
                    .sorted()
                    .forEach(label -> stops.add(new Stop(List.of(label), type)));
        }
        return stops;
    }

    /** Returns the lists of types that a step may mean: each matching type alone, or all of A|B as a single list. */
    private List<List<String>> typeChoices(Spelling.Join join) {
        List<String> types = new ArrayList<>(join.types().isEmpty() ? schema.types() : List.of());
        boolean hasAlternatives = join.types().size() > 1;
        for (String name : join.types()) {
            List<String> matching = matchingNames(name, schema.types());
            if (matching.isEmpty() || (hasAlternatives && matching.size() > 1)) {
                throw unknownName("relationship type", name, matching.isEmpty() ? schema.types() : matching);
            }
            types.addAll(matching);
        }
        return hasAlternatives
                ? List.of(types.stream().distinct().sorted().toList())
                : types.stream().map(List::of).toList();
    }

    /** Returns the error for a name in the path that is not in {@code known}. {@code kind} says label or type. */
    private Refusal unknownName(String kind, String name, Collection<String> known) {
        return new Refusal("In the path %s: %s", quotedText, Refusal.unknown(kind, name, known).getMessage());
    }

    /**
     * Returns the error for a step of the path that no relationship in the schema makes. Its message lists the steps
     * that do exist from the labels of {@code from}. {@code stepIndex} counts from 0.
     */
    private DeadEnd deadEnd(int stepIndex, Collection<Stop> from, Collection<Stop> to) {
        List<String> existing = new ArrayList<>();
        for (String label : labelsForMessage(from)) {
            for (String type : schema.types()) {
                for (String other : schema.labels().keySet()) {
                    Direction direction = schema.direction(List.of(label), type, List.of(other));
                    if (direction != null) {
                        MetaPath.Step step = new MetaPath.Step(List.of(type), direction, List.of(other));
                        existing.add(new MetaPath(label, List.of(step)).toString());
                    }
                }
            }
        }
        return new DeadEnd(
                "The path %s fails at step %d: no such relationship joins %s and %s. The steps that exist there: %s.",
                quotedText,
                stepIndex + 1,
                String.join(" or ", labelsForMessage(from)),
                String.join(" or ", labelsForMessage(to)),
                Refusal.listed(existing));
    }

    /**
     * Returns the sorted labels that a node of the path may mean, for an error message. Labels that come only from
     * reading its letter as a relationship type's initial are left out, unless there are no others.
     */
    private static List<String> labelsForMessage(Collection<Stop> stops) {
        boolean anyNamedByLabel = stops.stream().anyMatch(stop -> stop.viaType() == null);
        return stops.stream()
                .filter(stop -> stop.viaType() == null || !anyNamedByLabel)
                .flatMap(stop -> stop.labels().stream())
                .distinct()
                .sorted()
                .toList();
    }

    /**
     * Returns the known names that a written name can mean: its exact match; else its matches ignoring case; else all
     * that start with it, ignoring case.
     */
    private static List<String> matchingNames(String name, Collection<String> known) {
        if (known.contains(name)) {
            return List.of(name);
        }
        String folded = Schema.foldCase(name);
        List<String> withPrefix = known.stream()
                .filter(other -> Schema.foldCase(other).startsWith(folded))
                .sorted()
                .toList();
        List<String> inOtherCase = withPrefix.stream()
                .filter(other -> Schema.foldCase(other).equals(folded))
                .toList();
        return inOtherCase.isEmpty() ? withPrefix : inOtherCase;
    }
}
