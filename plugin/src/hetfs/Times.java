package hetfs;

import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Converts dates and times to seconds, so that they compare alike in every time zone, as in model/times.py. */
final class Times {
    private static final String CLOCK = "(?<hour>\\d\\d?):(?<minute>\\d\\d)"
            + "(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)? ?"
            + "(?:Z|UTC|(?<sign>[+-])(?<hours>\\d\\d):?(?<minutes>\\d\\d)?(?::(?<seconds>\\d\\d))?)?"
            + "(?:\\[(?<zone>[^\\]]+)\\])?";
    private static final Pattern INSTANT = Pattern.compile(
            "(?i)(?!0000)(?<year>\\d{4})(?:-(?<month>\\d\\d?)(?:-(?<day>\\d\\d?)(?:[T ]" + CLOCK + ")?)?)?");

    private Times() {}

    /**
     * Reads an ISO date or datetime as seconds since 1970, or returns null if the text is not one. A missing month, day
     * or time means the start of the year, month or day. No zone means UTC.
     */
    static Double parseInstant(String text) {
        Matcher match = INSTANT.matcher(text);
        if (!match.matches()) {
            return null;
        }
        String sign = match.group("sign");
        int offset = 3600 * field(match, "hours", 0) + 60 * field(match, "minutes", 0) + field(match, "seconds", 0);
        String fraction = match.group("fraction");
        try {
            ZoneId zone = sign == null && match.group("zone") != null
                    ? ZoneId.of(match.group("zone"))
                    : ZoneOffset.ofTotalSeconds("-".equals(sign) ? -offset : offset);
            return secondsOf(LocalDate.of(field(match, "year", 0), field(match, "month", 1), field(match, "day", 1))
                    .atTime(field(match, "hour", 0), field(match, "minute", 0), field(match, "second", 0))
                    .withNano(fraction == null ? 0 : Integer.parseInt((fraction + "00000000").substring(0, 9)))
                    .atZone(zone));
        } catch (DateTimeException impossible) {
            return null;
        }
    }

    /** Reads a time such as 17:30+02:00 as seconds since midnight UTC, or returns null if the text is not one. */
    static Double parseTimeOfDay(String text) {
        return parseInstant("1970-01-01T" + text);
    }

    /** Converts a stored date or datetime to seconds since 1970, or a stored time to seconds since midnight UTC. */
    static double secondsOf(Object stored) {
        ZonedDateTime at;
        if (stored instanceof LocalDate date) {
            at = date.atStartOfDay(ZoneOffset.UTC);
        } else if (stored instanceof LocalDateTime local) {
            at = local.atZone(ZoneOffset.UTC);
        } else if (stored instanceof LocalTime time) {
            at = time.atDate(LocalDate.EPOCH).atZone(ZoneOffset.UTC);
        } else if (stored instanceof OffsetTime time) {
            at = time.atDate(LocalDate.EPOCH).toZonedDateTime();
        } else {
            at = (ZonedDateTime) stored;
        }
        return at.toEpochSecond() + at.getNano() / 1e9;
    }

    /** Returns the number in a named group of a match, or {@code absent} if the text left that group out. */
    private static int field(Matcher match, String group, int absent) {
        return match.group(group) == null ? absent : Integer.parseInt(match.group(group));
    }
}
