package hetfs;

import java.util.Arrays;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.ToIntFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * One condition of the `where` option, such as year>=2000. It follows model/filters.py, and
 * tests/vectors/conditions.toml holds both to the same cases.
 */
final class Condition {
    private static final Pattern CONDITION = Pattern.compile(
            "(?Us)\\s*(`(?:[^`]++|``)++`|[^`<>=!]*?[^`<>=!\\s])\\s*(<=|>=|<>|!=|==|=|<|>)\\s*(\\S.*?)\\s*");
    // Digits with a leading zero, such as 007, are a code and not a number.
    private static final Pattern NUMBER =
            Pattern.compile("[+-]?((0|[1-9][0-9]*)(\\.[0-9]*)?|\\.[0-9]+)([eE][+-]?[0-9]{1,2})?");
    private static final Pattern SECOND_CONDITION =
            Pattern.compile("(?Uid)[\\s,;&|]\\(*(`[^`]+`|[^\\W\\d][\\w.]*)\\s*(!=|[<>=])|\\s(and|or)\\s.*[<>=]");
    private static final Pattern SEVERAL_VALUES =
            Pattern.compile("(?Uis)[\\[(]\\s*['\"].*|(['\"]).*\\1\\s*(,|\\|\\|?|or|and)\\s*\\1.*");
    private static final Pattern URL = Pattern.compile("(?U)\\w+://\\S*");
    private static final Pattern DIGITS = Pattern.compile("\\p{Nd}+");
    private static final Pattern LONG_INTEGER = Pattern.compile("-?[0-9]{16,}"); // a double cannot hold all its digits
    private static final Pattern DURATION_OR_POINT = Pattern.compile("P[T0-9-]|point\\(");

    final String text;
    final String property;

    private final String operator; // as Cypher writes it
    private final String value; // without its quotes
    private final boolean inQuotes;
    private final boolean isPlainNumber;
    private final boolean isEquality;
    // For each type that the value can be read as: a function that is negative, 0 or positive if a stored value of
    // that type is less than, equal to or greater than the value.
    private final Map<ValueType, ToIntFunction<Object>> comparisons = new EnumMap<>(ValueType.class);

    /** Reads a condition, and refuses a text that does not hold exactly one. */
    Condition(Object written) {
        text = written instanceof String string ? string : "";
        Matcher match = CONDITION.matcher(text);
        if (!match.matches() || "<>=".indexOf(match.group(3).charAt(0)) >= 0 || text.charAt(match.end(2)) == '~') {
            throw new Refusal(
                    "Cannot read the condition %s. Write a property, one of = != < <= > >=, and a value, as in "
                            + "'year>=2000'. Put a value that starts with <, >, = or ~ in quotes.",
                    Refusal.quoted(written));
        }
        String name = match.group(1);
        String operand = match.group(3);
        char first = operand.charAt(0);
        inQuotes = operand.length() > 1 && (first == '\'' || first == '"') && operand.endsWith(String.valueOf(first));
        property = name.startsWith("`") ? name.substring(1, name.length() - 1).replace("``", "`") : name;
        operator = match.group(2).replace("==", "=").replace("!=", "<>");
        value = inQuotes ? operand.substring(1, operand.length() - 1) : operand;
        isPlainNumber = !inQuotes && NUMBER.matcher(value).matches();
        isEquality = operator.equals("=") || operator.equals("<>");
        refuseSeveral(name, operand);
        addNumberComparisons();
        addTextComparisons();
        addTimeComparison(ValueType.DATE, Times.parseInstant(value));
        addTimeComparison(ValueType.TIME, Times.parseTimeOfDay(value));
    }

    /** Checks whether a property's value meets the condition. Null, NaN and a list never do. */
    boolean passes(Object stored) {
        if (stored == null || (stored instanceof Number number && Double.isNaN(number.doubleValue()))) {
            return false;
        }
        ValueType type = ValueType.of(stored);
        if (!comparisons.containsKey(type)) {
            // A value of another type differs from a text: year!=unknown keeps the years that are numbers.
            return excludesOneText() && type != ValueType.LIST && !value.equals(ValueType.asText(stored));
        }
        int order = comparisons.get(type).applyAsInt(stored);
        return operator.contains(order < 0 ? "<" : order > 0 ? ">" : "=");
    }

    /** Checks whether the condition makes sense for a property that has these types on the nodes being ranked. */
    boolean fits(Set<ValueType> types) {
        // year<abc would let every year pass that is stored as text.
        boolean fitsNumericText = isEquality || inQuotes || isPlainNumber || DIGITS.matcher(value).matches();
        return (types.size() > 1 && excludesOneText())
                || types.stream()
                        .anyMatch(type ->
                                comparisons.containsKey(type) && (type != ValueType.NUMERIC_TEXT || fitsNumericText));
    }

    /** Checks whether the operator is != and the value is not a number, as in year!=unknown. */
    private boolean excludesOneText() {
        return operator.equals("<>") && !isPlainNumber;
    }

    /** Refuses a value that runs on into a second condition or value. Both arguments are as they were written. */
    private void refuseSeveral(String name, String operand) {
        boolean several;
        if (inQuotes) {
            // In 'Drama' and name='Heat', the first and the last quote belong to different values.
            int quote = value.indexOf(operand.charAt(0));
            several = quote >= 0 && SECOND_CONDITION.matcher(value.substring(quote + 1)).find();
        } else {
            boolean isRange = NUMBER.matcher(name).matches() && (value.contains("<") || value.contains(">"));
            several = isRange || (!URL.matcher(value).matches() && SECOND_CONDITION.matcher(value).find());
        }
        if (several) {
            throw new Refusal(
                    "%s holds several conditions. Give each by itself, as in where: ['year>=1990', 'year<2000']. All "
                            + "have to hold: there is no \"or\". If it is one text, put the value in quotes.",
                    Refusal.quoted(text));
        }
        if (SEVERAL_VALUES.matcher(operand).matches()) {
            throw new Refusal(
                    "%s holds several values, but a condition takes one. Ask once for each.", Refusal.quoted(text));
        }
    }

    /** Adds the comparisons as numbers, if the value reads as a number. */
    private void addNumberComparisons() {
        double number = NUMBER.matcher(value).matches() ? Double.parseDouble(value) : Double.NaN;
        if (!Double.isFinite(number)) {
            return;
        }
        // Where a long integer is equal as a double, its digits decide. Those of negative numbers sort the wrong way.
        boolean digitsDecide = LONG_INTEGER.matcher(value).matches() && (isEquality || number > 0);
        comparisons.put(ValueType.NUMBER, stored -> {
            int order = (int) Math.signum(ValueType.asNumber(stored) - number);
            return order == 0 && digitsDecide ? compareTexts(ValueType.asText(stored), value) : order;
        });
        if (!inQuotes) {
            comparisons.put(ValueType.NUMERIC_TEXT, comparisons.get(ValueType.NUMBER));
        }
    }

    /** Adds the comparisons as text: for strings, and for booleans, durations and points if the value spells one. */
    private void addTextComparisons() {
        String lowerCase = value.toLowerCase(Locale.ROOT);
        boolean isBoolean = lowerCase.equals("true") || lowerCase.equals("false");
        ToIntFunction<Object> asWritten = stored -> compareTexts(ValueType.asText(stored), value);
        ToIntFunction<Object> inAnyCase =
                stored -> compareTexts(ValueType.asText(stored).toLowerCase(Locale.ROOT), lowerCase);
        ToIntFunction<Object> ofStrings = isBoolean && !inQuotes ? inAnyCase : asWritten;
        if (isBoolean) {
            comparisons.put(ValueType.BOOLEAN, inAnyCase);
        }
        if (!isPlainNumber) {
            comparisons.put(ValueType.NUMERIC_TEXT, ofStrings);
        }
        if (!isPlainNumber || isEquality) {
            comparisons.put(ValueType.TEXT, ofStrings);
        }
        if (isEquality && DURATION_OR_POINT.matcher(value).lookingAt()) {
            comparisons.put(ValueType.DURATION_OR_POINT, asWritten);
        }
    }

    /** Adds the comparison for dates or for times of day, unless {@code seconds}, the value read as such, is null. */
    private void addTimeComparison(ValueType type, Double seconds) {
        if (seconds != null) {
            comparisons.put(type, stored -> Double.compare(Times.secondsOf(stored), seconds));
        }
    }

    /** Compares two texts by code points, as Python does, and Java's strings do not. */
    static int compareTexts(String a, String b) {
        return Arrays.compare(a.codePoints().toArray(), b.codePoints().toArray());
    }
}
