package dev.sq.internal.schema.load;

import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads a date that a time of day and a zone may follow. */
final class Times {
    private static final Pattern WITH_TIME = Pattern.compile("(?i)(?<date>.{6,}?)(?:T|,? at |,? )(?<hour>\\d{1,2})"
            + "(?=:| ?[ap]\\.?m)(?::(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)?)?"
            + "(?: ?(?<half>[ap])\\.?m\\b\\.?)? ?(?<zone>[-+a-z].*)?");
    private static final Pattern COMPACT = Pattern.compile("^(\\d{8}T\\d\\d)(\\d\\d)(\\d\\d)");
    private static final Pattern UTC = Pattern.compile("(?i)(Z|UTC?|GMT)(\\[.*])?");
    private static final Pattern OFFSET =
            Pattern.compile("(?i)(?:UTC|GMT)? ?([-+])(\\d\\d?)(?::?(\\d\\d))?(?: ?[\\[(].*[\\])])?");
    private static final DateTimeFormatter ABBREVIATION = DateTimeFormatter.ofPattern("z", Locale.ENGLISH);

    private final Dates dates;
    private final ZoneId defaultZone;

    Times(Dates dates, ZoneId defaultZone) {
        this.dates = dates;
        this.defaultZone = defaultZone;
    }

    private record Parts(
            String date, LocalTime time, @Nullable String zone) {}

    /** A spreadsheet adds midnight to a date. Any other time would be lost. */
    LocalDate date(String text, Habits habits) throws LoadException, AmbiguousValue {
        Parts parts = partsOf(text);
        if (!parts.time.equals(LocalTime.MIDNIGHT)) {
            throw new LoadException("has a time of day, but the field is a date; remove the time");
        }
        return dates.read(parts.date, habits);
    }

    Instant instant(String text, Habits habits) throws LoadException, AmbiguousValue {
        Parts parts = partsOf(text);
        LocalDateTime local = dates.read(parts.date, habits).atTime(parts.time);
        String written = parts.zone;
        ZoneId zone = written == null ? defaultZone : zoneOf(written);
        if (zone == null) {
            return abbreviated(local, String.valueOf(written));
        }
        List<ZoneOffset> offsets = zone.getRules().getValidOffsets(local);
        if (offsets.size() != 1) {
            throw new LoadException((offsets.isEmpty() ? "never happens" : "happens twice") + " in " + zone
                    + ", where the clocks change then; add its offset, or give --time-zone an offset such as +01:00");
        }
        return local.toInstant(offsets.getFirst());
    }

    /** CST and IST each name several zones, so an abbreviation counts only as one of the user's zone. */
    private Instant abbreviated(LocalDateTime local, String abbreviation) throws LoadException {
        for (ZoneOffset offset : defaultZone.getRules().getValidOffsets(local)) {
            ZonedDateTime time = ZonedDateTime.ofStrict(local, offset, defaultZone);
            if (ABBREVIATION.format(time).equalsIgnoreCase(abbreviation)) {
                return time.toInstant();
            }
        }
        throw new LoadException("does not say which zone " + LoadException.quote(abbreviation)
                + " is; write an offset, or name a place that uses it on that day, as in --time-zone America/Chicago");
    }

    private static @Nullable ZoneId zoneOf(String text) throws LoadException {
        if (UTC.matcher(text).matches()) {
            return ZoneOffset.UTC;
        }
        try {
            Matcher offset = OFFSET.matcher(text);
            if (offset.matches()) {
                int sign = offset.group(1).equals("-") ? -1 : 1;
                return ZoneOffset.ofHoursMinutes(sign * number(offset.group(2)), sign * number(offset.group(3)));
            }
            return text.contains("/") ? ZoneId.of(text) : null;
        } catch (DateTimeException unknown) {
            throw new LoadException("has no valid time zone; write one like +01:00 or Europe/Paris");
        }
    }

    private static Parts partsOf(String text) throws LoadException {
        Matcher parts = WITH_TIME.matcher(COMPACT.matcher(text).replaceFirst("$1:$2:$3"));
        if (!parts.matches()) {
            return new Parts(text, LocalTime.MIDNIGHT, null);
        }
        int hour = number(parts.group("hour"));
        int minute = number(parts.group("minute"));
        int second = number(parts.group("second"));
        String half = parts.group("half");
        if (hour > (half == null ? 23 : 12) || minute > 59 || second > 59) {
            throw new LoadException("has no valid time of day");
        }
        String fraction = parts.group("fraction");
        return new Parts(
                parts.group("date"),
                LocalTime.of(
                        half == null ? hour : hour % 12 + (half.equalsIgnoreCase("p") ? 12 : 0),
                        minute,
                        second,
                        fraction == null ? 0 : number((fraction + "00000000").substring(0, 9))),
                parts.group("zone"));
    }

    private static int number(@Nullable String digits) {
        return digits == null ? 0 : Integer.parseInt(digits);
    }
}
