package dev.sq.internal.schema;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Instant;
import java.time.LocalDate;
import java.time.Month;
import java.time.Year;
import org.jspecify.annotations.Nullable;

/** Reads dates and times. By hand, since java.time's parser alone would take as long as the rest of an event. */
final class Times {
    private static final long MICROS_PER_SECOND = 1_000_000;
    private static final long MIN_SECONDS =
            Instant.parse("0001-01-01T00:00:00Z").getEpochSecond();
    private static final long MAX_SECONDS =
            Instant.parse("9999-12-31T23:59:59Z").getEpochSecond();
    private static final int DATE_LENGTH = "2000-01-01".length();
    private static final int TIME_END = "2000-01-01T00:00:00".length();
    private static final int ZONE_LENGTH = "+00:00".length();

    /** As seconds this is in the year 5138, and as milliseconds in 1973. */
    private static final double FIRST_MILLIS = 1e11;

    private Times() {}

    /** Days since 1970, or null if the text is no date. */
    static @Nullable Integer date(String text) {
        LocalDate date = text.length() == DATE_LENGTH ? leadingDate(text) : null;
        return date == null ? null : (int) date.toEpochDay();
    }

    /** Microseconds since 1970, or null if the text is not RFC 3339. A missing zone is UTC. */
    static @Nullable Long timestamp(String text) {
        if (text.length() < TIME_END
                || "Tt ".indexOf(text.charAt(10)) < 0
                || text.charAt(13) != ':'
                || text.charAt(16) != ':') {
            return null;
        }
        LocalDate date = leadingDate(text);
        int hour = twoDigits(text, 11, 23);
        int minute = twoDigits(text, 14, 59);
        int second = twoDigits(text, 17, 60);
        int at = TIME_END;
        int micros = 0;
        if (at + 1 < text.length() && text.charAt(at) == '.' && isDigit(text.charAt(at + 1))) {
            at++;
            for (int weight = 100_000; at < text.length() && isDigit(text.charAt(at)); at++, weight /= 10) {
                micros += weight * (text.charAt(at) - '0');
            }
        }
        Integer zoneSeconds = zoneSeconds(text, at);
        if (date == null || (hour | minute | second) < 0 || zoneSeconds == null) {
            return null;
        }
        // Epoch time has no leap seconds.
        return micros(
                date.toEpochDay() * 86_400 + hour * 3_600L + minute * 60L + Math.min(second, 59) - zoneSeconds, micros);
    }

    /** Takes seconds, milliseconds or microseconds since 1970, told apart by size. Null if it is out of range. */
    static @Nullable Long epoch(BigDecimal number) {
        double size = Math.abs(number.doubleValue());
        if (size > 1e18) {
            return null;
        } else if (size < 1e-6) {
            return 0L; // Rounding a number with a vast negative exponent would take long.
        }
        int shift = size < FIRST_MILLIS ? 6 : size < FIRST_MILLIS * 1_000 ? 3 : 0;
        long micros =
                number.movePointRight(shift).setScale(0, RoundingMode.FLOOR).longValue();
        return micros(Math.floorDiv(micros, MICROS_PER_SECOND), Math.floorMod(micros, MICROS_PER_SECOND));
    }

    /** Null outside the years 1 to 9999. */
    static @Nullable Long micros(long seconds, long microsOfSecond) {
        return seconds < MIN_SECONDS || seconds > MAX_SECONDS ? null : seconds * MICROS_PER_SECOND + microsOfSecond;
    }

    private static @Nullable Integer zoneSeconds(String text, int at) {
        int length = text.length() - at;
        char sign = length == 0 ? 'Z' : text.charAt(at);
        if (length <= 1) {
            return sign == 'Z' || sign == 'z' ? 0 : null;
        } else if (length != ZONE_LENGTH || (sign != '+' && sign != '-') || text.charAt(at + 3) != ':') {
            return null;
        }
        int hours = twoDigits(text, at + 1, 23);
        int minutes = twoDigits(text, at + 4, 59);
        return (hours | minutes) < 0 ? null : (sign == '-' ? -60 : 60) * (hours * 60 + minutes);
    }

    private static @Nullable LocalDate leadingDate(String text) {
        int century = twoDigits(text, 0, 99);
        int yearOfCentury = twoDigits(text, 2, 99);
        int year = century * 100 + yearOfCentury;
        int month = twoDigits(text, 5, 12);
        int day = twoDigits(text, 8, 31);
        boolean isDate = text.charAt(4) == '-'
                && text.charAt(7) == '-'
                && yearOfCentury >= 0
                && year > 0
                && month > 0
                && day > 0
                && day <= Month.of(month).length(Year.isLeap(year));
        return isDate ? LocalDate.of(year, month, day) : null;
    }

    /** Negative if they are not digits, or too much. */
    private static int twoDigits(String text, int at, int max) {
        char tens = text.charAt(at);
        char ones = text.charAt(at + 1);
        int number = (tens - '0') * 10 + (ones - '0');
        return isDigit(tens) && isDigit(ones) && number <= max ? number : -1;
    }

    private static boolean isDigit(char character) {
        return character >= '0' && character <= '9';
    }
}
