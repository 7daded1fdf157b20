package dev.sq.internal.schema.load;

import dev.sq.internal.schema.load.LoadOptions.DateOrder;
import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.Month;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads a day that is written as three numbers, or with the English name of its month. */
final class Dates {
    private static final String GAP = "(?:[-/.,] ?| of | )";
    private static final String PART = "(\\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?";
    private static final Pattern THREE_PARTS = Pattern.compile(
            "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\\.?,? )?" + PART + GAP + PART + "\\.?" + GAP + PART + "\\.?");
    private static final Pattern COMPACT = Pattern.compile("((?:19|20)\\d\\d)(\\d\\d)(\\d\\d)");

    /** A short year this close to the full years of its column is of their century. */
    private static final int NEARBY_YEARS = 20;

    /** With an order from the user, a short year is the latest that is at most this far ahead. */
    private static final int YEARS_AHEAD = 10;

    private final @Nullable DateOrder given;
    private final int lastYear;

    Dates(@Nullable DateOrder given, int thisYear) {
        this.given = given;
        this.lastYear = thisYear + YEARS_AHEAD;
    }

    /** A day whose year may lack its century. */
    private record Day(int year, int month, int day, boolean isShort) {
        @Override
        public String toString() {
            return String.format(Locale.ROOT, isShort ? "%02d-%02d-%02d" : "%04d-%02d-%02d", year, month, day);
        }
    }

    LocalDate read(String text, Habits habits) throws LoadException, AmbiguousValue {
        Day day = dayOf(partsOf(text), habits);
        if (!day.isShort) {
            habits.earliestYear = Math.min(habits.earliestYear, day.year);
            habits.latestYear = Math.max(habits.latestYear, day.year);
        }
        try {
            return LocalDate.of(day.isShort ? fullYear(day.year, habits) : day.year, day.month, day.day);
        } catch (DateTimeException notALeapYear) {
            throw notADate();
        }
    }

    private List<String> partsOf(String text) throws LoadException {
        Matcher parts = COMPACT.matcher(text);
        if (!parts.matches()) {
            parts = THREE_PARTS.matcher(text.toLowerCase(Locale.ROOT));
        }
        if (parts.matches()) {
            return List.of(parts.group(1), parts.group(2), parts.group(3));
        }
        if (text.matches("-?\\d+([.,]\\d+)?")) {
            throw new LoadException(
                    "could count a spreadsheet's days, or seconds or milliseconds since 1970; save it as a date, such as 2026-12-31");
        }
        throw notADate();
    }

    private Day dayOf(List<String> parts, Habits habits) throws LoadException, AmbiguousValue {
        DateOrder evident = evidentOrder(parts);
        // A day that needs no convention says nothing about its column's.
        if (evident != null) {
            Day day = reading(parts, evident);
            if (day == null) {
                throw notADate();
            }
            return day;
        }
        Map<DateOrder, Day> readings = new EnumMap<>(DateOrder.class);
        for (DateOrder order : given == null ? List.of(DateOrder.values()) : List.of(given)) {
            Day day = reading(parts, order);
            if (day != null) {
                readings.put(order, day);
            }
        }
        if (readings.isEmpty()) {
            throw given == null ? notADate() : new LoadException("is not a date with " + flag(given));
        }
        List<Day> days = Habits.narrow(habits.dateOrders, readings);
        if (days.size() > 1) {
            throw new AmbiguousValue(readings.entrySet().stream()
                            .map(reading -> reading.getValue() + " with " + flag(reading.getKey()))
                            .collect(Collectors.joining(", and ", "is ", "; pass one of them"))
                    + (days.getFirst().isShort ? ", " + window() : ""));
        }
        return days.getFirst();
    }

    private @Nullable DateOrder evidentOrder(List<String> parts) {
        if (isName(parts.get(0))) {
            return DateOrder.MDY;
        }
        if (parts.get(0).length() == 4) {
            return DateOrder.YMD;
        }
        if (isName(parts.get(1))) {
            return given == DateOrder.YMD && parts.get(2).length() <= 2 ? DateOrder.YMD : DateOrder.DMY;
        }
        return null;
    }

    private static @Nullable Day reading(List<String> parts, DateOrder order) {
        String year = parts.get(order.name().indexOf('Y'));
        String day = parts.get(order.name().indexOf('D'));
        int month = monthOf(parts.get(order.name().indexOf('M')));
        if (isName(year) || isName(day) || year.length() % 2 != 0 || day.length() > 2 || month < 1 || month > 12) {
            return null;
        }
        Day read = new Day(Integer.parseInt(year), month, Integer.parseInt(day), year.length() == 2);
        return read.day >= 1 && read.day <= Month.of(month).maxLength() ? read : null;
    }

    /** From 1, or 0 for none. */
    private static int monthOf(String part) {
        if (!isName(part)) {
            return part.length() > 2 ? 0 : Integer.parseInt(part);
        }
        for (Month month : Month.values()) {
            if (month.name().regionMatches(true, 0, part, 0, part.length())) {
                return month.getValue();
            }
        }
        return 0;
    }

    private int fullYear(int shortYear, Habits habits) throws AmbiguousValue {
        if (given != null) {
            return lastYear - Math.floorMod(lastYear - shortYear, 100);
        }
        List<Integer> nearby = new ArrayList<>();
        for (int year = 1800 + shortYear; year < 2200; year += 100) {
            if (year + NEARBY_YEARS >= habits.earliestYear && year - NEARBY_YEARS <= habits.latestYear) {
                nearby.add(year);
            }
        }
        if (nearby.size() != 1) {
            throw new AmbiguousValue(
                    "has no century; write the year in full, or pass --date-order dmy|mdy|ymd, " + window());
        }
        return nearby.getFirst();
    }

    private String window() {
        return "which puts two-digit years in " + (lastYear - 99) + " to " + lastYear;
    }

    private static boolean isName(String part) {
        return Character.isLetter(part.charAt(0));
    }

    private static String flag(DateOrder order) {
        return "--date-order " + order.name().toLowerCase(Locale.ROOT);
    }

    private static LoadException notADate() {
        return new LoadException("is not a date; write it like 2026-12-31 or 2026-12-31 23:59:00");
    }
}
