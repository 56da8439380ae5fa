package hetfs;

import java.util.Collection;
import java.util.Locale;
import java.util.stream.Collectors;

/**
 * An error that the caller can put right. The message names the cause and the fix.
 *
 * <p>Neo4j puts this class's name before the message, and engines/plugin/engine.py recognises it by that.
 */
class Refusal extends IllegalArgumentException {
    private static final long serialVersionUID = 1;
    private static final int MAX_LISTED = 30;
    private static final int MAX_QUOTED_LENGTH = 120;

    Refusal(String format, Object... values) {
        super(String.format(Locale.ROOT, format, values));
    }

    /** Returns the refusal of an unknown name, which lists the known ones. {@code kind} is a noun such as "label". */
    static Refusal unknown(String kind, String name, Collection<String> known) {
        return new Refusal("There is no %s %s. Choose from: %s.", kind, quoted(name), listed(known));
    }

    /** Returns the refusal of scores that are too large for a double. */
    static Refusal overflow() {
        return new Refusal("The scores are too large to hold. Use smaller exponents, contributions or path weights.");
    }

    /** Puts a value in double quotes for a message, and cuts a long one short. */
    static String quoted(Object value) {
        String text = String.valueOf(value);
        return '"' + (text.length() <= MAX_QUOTED_LENGTH ? text : text.substring(0, MAX_QUOTED_LENGTH) + "...") + '"';
    }

    /** Joins names with commas for a message, in sorted order, and cuts a long list short. */
    static String listed(Collection<String> names) {
        if (names.isEmpty()) {
            return "(none)";
        }
        String first = names.stream().sorted().limit(MAX_LISTED).collect(Collectors.joining(", "));
        return names.size() > MAX_LISTED ? first + " and more" : first;
    }
}
