package hetfs;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.neo4j.graphdb.Direction;

/** A meta-path: a label to start from, and the steps to take. Its text is the full spelling that the parser reads. */
record MetaPath(String start, List<Step> steps) {
    private static final Pattern PLAIN_IDENTIFIER =
            Pattern.compile("[\\p{L}\\p{Nl}_][\\p{L}\\p{Nl}\\p{Nd}\\p{Mn}\\p{Mc}\\p{Pc}]*");

    /** A step over a relationship of any of the types, to a node that has any of the labels. */
    record Step(List<String> types, Direction direction, List<String> labels) {
        @Override
        public String toString() {
            String left = direction == Direction.INCOMING ? "<-[" : "-[";
            String right = direction == Direction.OUTGOING ? "]->" : "]-";
            return left + spellAlternatives(types) + right + spellAlternatives(labels);
        }
    }

    /** Returns the label that the path ends at. */
    String end() {
        return labelsAt(steps.size()).get(0);
    }

    /**
     * Returns the labels allowed for the node that is reached after {@code stepCount} steps; 0 gives the start label.
     */
    List<String> labelsAt(int stepCount) {
        return stepCount == 0 ? List.of(start) : steps.get(stepCount - 1).labels();
    }

    /** Returns a longer path, with more steps at the end. */
    MetaPath extendedBy(List<Step> moreSteps) {
        List<Step> allSteps = new ArrayList<>(steps);
        allSteps.addAll(moreSteps);
        return new MetaPath(start, allSteps);
    }

    MetaPath reversed() {
        List<Step> back = new ArrayList<>();
        for (int i = steps.size() - 1; i >= 0; i--) {
            back.add(new Step(steps.get(i).types(), steps.get(i).direction().reverse(), labelsAt(i)));
        }
        return new MetaPath(end(), back);
    }

    /** Checks that the path has an even number of steps and reads the same backwards. */
    boolean isMirrored() {
        return steps.size() % 2 == 0 && equals(reversed());
    }

    @Override
    public String toString() {
        return spellAlternatives(List.of(start))
                + steps.stream().map(Step::toString).collect(Collectors.joining());
    }

    /** Joins labels or types with "|", and puts each that is not a plain identifier in backticks. */
    private static String spellAlternatives(List<String> names) {
        return names.stream()
                .map(name -> PLAIN_IDENTIFIER.matcher(name).matches() ? name : "`" + name.replace("`", "``") + "`")
                .collect(Collectors.joining("|"));
    }
}
