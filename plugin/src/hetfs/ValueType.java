package hetfs;

import java.time.LocalTime;
import java.time.OffsetTime;
import java.time.temporal.Temporal;
import java.time.temporal.TemporalAmount;
import org.neo4j.cypher.operations.CypherFunctions;
import org.neo4j.graphdb.spatial.Point;
import org.neo4j.values.storable.NumberValue;
import org.neo4j.values.storable.TextValue;
import org.neo4j.values.storable.Values;

/** The type of a property's value on one node, which decides how a condition tests it, as in model/filters.py. */
enum ValueType {
    NUMBER("a number", "Write one plain number, such as 2000 or 0.5."),
    NUMERIC_TEXT("a number stored as text", "Write one plain number. Put the value in quotes to compare it as text."),
    TEXT("text", "Put the value in quotes to compare it as text."),
    BOOLEAN("a boolean", "Write true or false."),
    DATE("a date", "Write a date such as 2024-05-08 or 2024-05-08T17:30Z."),
    TIME("a time of day", "Write a time such as 17:30."),
    DURATION_OR_POINT("a duration or a point", "Only = and != apply, with its text, such as PT2H."),
    LIST("a list", "A condition cannot look inside a list. Filter on a property with single values.");

    /** What an error message calls the type. */
    final String noun;
    /** What an error message tells the user to write for a property of this type. */
    final String advice;

    ValueType(String noun, String advice) {
        this.noun = noun;
        this.advice = advice;
    }

    /** Returns the type of a value that is stored in a property. */
    static ValueType of(Object stored) {
        if (stored instanceof Number) {
            return NUMBER;
        }
        if (stored instanceof String || stored instanceof Character) {
            return Double.isNaN(asNumber(stored)) ? TEXT : NUMERIC_TEXT;
        }
        if (stored instanceof Boolean) {
            return BOOLEAN;
        }
        if (stored instanceof Temporal) {
            return stored instanceof LocalTime || stored instanceof OffsetTime ? TIME : DATE;
        }
        return stored instanceof TemporalAmount || stored instanceof Point ? DURATION_OR_POINT : LIST;
    }

    /** Returns a stored value as Cypher's toFloat reads it, or NaN if it is no number. */
    static double asNumber(Object stored) {
        return CypherFunctions.toFloatOrNull(Values.of(stored)) instanceof NumberValue number
                ? number.doubleValue()
                : Double.NaN;
    }

    /** Returns a stored value as Cypher's toString writes it, or null if it is null or a list. */
    static String asText(Object stored) {
        if (stored == null || stored instanceof String) {
            return (String) stored;
        }
        return CypherFunctions.toStringOrNull(Values.of(stored)) instanceof TextValue text ? text.stringValue() : null;
    }
}
