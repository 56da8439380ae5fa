package hetfs;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.neo4j.graphdb.Direction;

/**
 * A written path taken apart, before its names are looked up in the schema, as in model/spelling.py.
 *
 * @param stops the names of the nodes: one each, or several for a choice such as Actor|Director
 * @param joins what stands between each stop and the next
 */
record Spelling(List<List<String>> stops, List<Join> joins) {
    private static final String NAME = "(?:`(?:[^`]++|``)++`|[\\p{L}\\p{N}_]++)";
    private static final String NAMES = NAME + "(?:\\s*+\\|\\s*+:?\\s*+" + NAME + ")*+";
    private static final Pattern ONE_NAME = Pattern.compile(NAME);
    private static final Pattern STOP =
            Pattern.compile("(?U)\\s*+(?:\\(\\s*+:?\\s*+" + NAMES + "\\s*+\\)|:?\\s*+" + NAMES + ")\\s*+");
    private static final Pattern JOIN =
            Pattern.compile("(?U)(?<left><)?-(?:\\s*+\\[\\s*+:?\\s*+" + NAMES + "\\s*+\\]\\s*+-|-)?(?<right>>)?");
    private static final Pattern LETTERS = Pattern.compile("(?U)\\s*+([\\p{L}\\p{N}]++)\\s*+");
    private static final Pattern LETTER = Pattern.compile(".");
    private static final Pattern LETTER_WITH_DIGITS = Pattern.compile(".[0-9]*");
    private static final Join BARE_JOIN = new Join(List.of(), null);
    private static final String FORMS =
            "Write it as MAM, Movie-Actor-Movie or Movie<-[ACTED_IN]-Actor-[ACTED_IN]->Movie.";

    /** The written part of a step: no type, one, or alternatives, and a direction, or null if it has no arrow. */
    record Join(List<String> types, Direction direction) {}

    /**
     * Splits a written path into the names of its nodes and the steps between them, or refuses its syntax. With
     * {@code digitsAreSuffixes}, digits belong to the letter before them, as in MC1M. Without it, they are initials
     * themselves.
     */
    static Spelling parse(String text, boolean digitsAreSuffixes) {
        Spelling spelling = new Spelling(new ArrayList<>(), new ArrayList<>());
        Matcher letters = LETTERS.matcher(text);
        if (letters.matches()) {
            spelling.addLetters(letters.group(1), digitsAreSuffixes ? LETTER_WITH_DIGITS : LETTER);
        } else {
            spelling.addNames(text);
        }
        if (spelling.joins.isEmpty()) {
            throw noStep(text);
        }
        if (spelling.stops.get(0).size() > 1
                || spelling.stops.get(spelling.joins.size()).size() > 1) {
            throw new Refusal(
                    "The path %s has a choice of labels at an end. Use | for inner nodes only.", Refusal.quoted(text));
        }
        return spelling;
    }

    /** Returns the error for a meta-path that is a single label, such as "M". */
    static Refusal noStep(String text) {
        return new Refusal("The path %s has no step. %s", Refusal.quoted(text), FORMS);
    }

    /**
     * Returns a copy in which each run of initials, such as APV in APV-[PUBLISHED_IN]-P, becomes a node per letter.
     * {@code isRunOfInitials} tells such a run from a label's name.
     */
    Spelling splitIntoLetters(Predicate<String> isRunOfInitials) {
        Spelling split = new Spelling(new ArrayList<>(), new ArrayList<>());
        for (int at = 0; at < stops.size(); at++) {
            String name = stops.get(at).get(0);
            boolean onlyLetters = stops.get(at).size() == 1 && name.codePoints().allMatch(Character::isLetter);
            if (onlyLetters && isRunOfInitials.test(name)) {
                split.addLetters(name, LETTER);
            } else {
                split.stops.add(stops.get(at));
            }
            if (at < joins.size()) {
                split.joins.add(joins.get(at));
            }
        }
        return split;
    }

    /**
     * Appends a node for each letter of a run such as MAM, joined by steps that have no type or direction.
     * {@code letter} matches the text of one node.
     */
    private void addLetters(String run, Pattern letter) {
        letter.matcher(run).results().forEach(match -> {
            if (match.start() > 0) {
                joins.add(BARE_JOIN);
            }
            stops.add(List.of(match.group()));
        });
    }

    /** Appends the nodes and steps of a written path such as Movie-[ACTED_IN]-Actor, or refuses its syntax. */
    private void addNames(String text) {
        Matcher stop = STOP.matcher(text);
        Matcher join = JOIN.matcher(text);
        int at = 0;
        while (stop.region(at, text.length()).lookingAt()) {
            stops.add(namesIn(stop.group()));
            at = stop.end();
            if (at == text.length()) {
                return;
            }
            if (!join.region(at, text.length()).lookingAt()) {
                break;
            }
            boolean pointsLeft = join.group("left") != null;
            boolean pointsRight = join.group("right") != null;
            if (pointsLeft && pointsRight) {
                break;
            }
            Direction direction = null;
            if (pointsLeft) {
                direction = Direction.INCOMING;
            } else if (pointsRight) {
                direction = Direction.OUTGOING;
            }
            joins.add(new Join(namesIn(join.group()), direction));
            at = join.end();
        }
        String rest = text.substring(at);
        throw new Refusal(
                "Cannot read the path %s %s. %s Put odd names in backticks.",
                Refusal.quoted(text),
                rest.isBlank() ? "because a label is missing at its end" : "from " + Refusal.quoted(rest) + " on",
                FORMS);
    }

    /** Returns the labels or relationship types in the text of one node or step of a path, without their backticks. */
    private static List<String> namesIn(String text) {
        return ONE_NAME.matcher(text)
                .results()
                .map(MatchResult::group)
                .map(name -> name.startsWith("`")
                        ? name.substring(1, name.length() - 1).replace("``", "`")
                        : name)
                .toList();
    }
}
