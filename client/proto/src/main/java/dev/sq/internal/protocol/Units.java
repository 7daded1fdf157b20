package dev.sq.internal.protocol;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads and writes durations and sizes. */
public final class Units {
    private static final Pattern QUANTITY = Pattern.compile("(\\d{1,19}(?:\\.\\d{1,9})?) ?([a-zA-Z]*)");
    private static final Map<String, Long> MILLIS =
            Map.of("ms", 1L, "s", 1000L, "m", 60_000L, "h", 3_600_000L, "d", 86_400_000L);
    private static final Map<String, Long> BYTES = Map.of(
            "",
            1L,
            "b",
            1L,
            "kb",
            1_000L,
            "mb",
            1_000_000L,
            "gb",
            1_000_000_000L,
            "tb",
            1_000_000_000_000L,
            "kib",
            1L << 10,
            "mib",
            1L << 20,
            "gib",
            1L << 30,
            "tib",
            1L << 40);
    private static final long LONGEST_MILLIS = Duration.ofDays(36_500).toMillis();

    private Units() {}

    /**
     * Reads a duration such as {@code 500ms} or {@code 7d}. Zero needs no unit.
     *
     * @throws IllegalArgumentException if the text is no duration
     */
    public static Duration parseTime(String text) {
        long millis = text.equals("0")
                ? 0
                : parse(text, MILLIS, "a duration; write it with a unit, as in 500ms, 30s, 5m, 12h or 7d");
        if (millis > LONGEST_MILLIS) {
            throw new IllegalArgumentException("'" + text + "' is more than a hundred years");
        }
        return Duration.ofMillis(millis);
    }

    /** Like {@link #parseTime}, but refuses zero. */
    public static Duration parsePositiveTime(String text) {
        Duration duration = parseTime(text);
        if (duration.isZero()) {
            throw new IllegalArgumentException("'" + text + "' must be at least 1ms");
        }
        return duration;
    }

    /**
     * Reads a number of bytes such as {@code 4096} or {@code 64MiB}.
     *
     * @throws IllegalArgumentException if the text is no size
     */
    public static long parseSize(String text) {
        return parse(text, BYTES, "a size; write a number of bytes, or one with a unit, as in 512KiB, 64MiB or 10GB");
    }

    /** A point in time: a date, or a date and time. Without a zone it is UTC. */
    public static Optional<Instant> instant(String text) {
        String iso = text.replace(' ', 'T');
        List<Function<String, Instant>> forms = List.of(
                form -> OffsetDateTime.parse(form).toInstant(),
                form -> LocalDateTime.parse(form).toInstant(ZoneOffset.UTC),
                form -> LocalDate.parse(form).atStartOfDay().toInstant(ZoneOffset.UTC));
        for (Function<String, Instant> form : forms) {
            try {
                return Optional.of(form.apply(iso))
                        .filter(time -> Math.abs(time.getEpochSecond()) < Long.MAX_VALUE / 1000);
            } catch (DateTimeParseException notThisForm) {
                // Try the next.
            }
        }
        return Optional.empty();
    }

    public static String size(long bytes) {
        int power = Math.min((63 - Long.numberOfLeadingZeros(Math.max(1, bytes))) / 10, 4);
        return power == 0
                ? bytes + " B"
                : String.format(Locale.ROOT, "%.1f %siB", bytes / (double) (1L << (10 * power)), " KMGT".charAt(power));
    }

    /** Writes a duration in the largest unit that keeps it whole. */
    public static String time(long millis) {
        Map.Entry<String, Long> unit = MILLIS.entrySet().stream()
                .filter(each -> millis % each.getValue() == 0)
                .max(Map.Entry.comparingByValue())
                .orElseThrow();
        return millis / unit.getValue() + unit.getKey();
    }

    private static long parse(String text, Map<String, Long> units, String expected) {
        Matcher parts = QUANTITY.matcher(text);
        Long factor = parts.matches() ? units.get(parts.group(2).toLowerCase(Locale.ROOT)) : null;
        if (factor == null) {
            throw new IllegalArgumentException("'" + text + "' is not " + expected);
        }
        try {
            return new BigDecimal(parts.group(1))
                    .multiply(BigDecimal.valueOf(factor))
                    .setScale(0, RoundingMode.CEILING)
                    .longValueExact();
        } catch (ArithmeticException overflow) {
            throw new IllegalArgumentException("'" + text + "' is too large");
        }
    }
}
