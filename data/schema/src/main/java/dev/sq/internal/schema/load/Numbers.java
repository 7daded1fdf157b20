package dev.sq.internal.schema.load;

import dev.sq.internal.schema.load.LoadOptions.DecimalMark;
import java.math.BigDecimal;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads numbers with either decimal mark, and with or without marks between thousands. */
final class Numbers {
    private static final Pattern PLAIN = Pattern.compile("-?\\d+");
    private static final Pattern WITH_POINT = spelling("\\.", ",");
    private static final Pattern WITH_COMMA = spelling(",", "\\.");

    private Numbers() {}

    /** Groups are of three digits, or of two before the last three as in India. */
    private static Pattern spelling(String decimal, String thousands) {
        return Pattern.compile("(?<sign>[-+]?)(?=" + decimal + "?\\d)(?<whole>\\d*|[1-9]\\d{0,2}(?<mark>[" + thousands
                + " '’])\\d{3}(?:\\k<mark>\\d{3})*|[1-9]\\d?(?:" + thousands + "\\d{2})+" + thousands + "\\d{3})(?:"
                + decimal
                + "(?<fraction>\\d*))?(?<exponent>[eE][-+]?\\d{1,3})?");
    }

    static BigDecimal read(String text, Habits habits, @Nullable DecimalMark given)
            throws LoadException, AmbiguousValue {
        if (PLAIN.matcher(text).matches()) {
            return new BigDecimal(text);
        }
        String signed = withLeadingSign(text);
        Map<DecimalMark, BigDecimal> readings = new EnumMap<>(DecimalMark.class);
        for (DecimalMark mark : given == null ? List.of(DecimalMark.values()) : List.of(given)) {
            Matcher parts = (mark == DecimalMark.POINT ? WITH_POINT : WITH_COMMA).matcher(signed);
            if (parts.matches()) {
                readings.put(mark, valueOf(parts));
            }
        }
        if (readings.isEmpty()) {
            throw new LoadException("is not a number"
                    + (given == null
                            ? ""
                            : " with --decimal-mark " + given.name().toLowerCase(Locale.ROOT))
                    + "; write it with digits and no unit");
        }
        List<BigDecimal> values = Habits.narrow(habits.decimalMarks, readings);
        if (values.size() > 1) {
            throw new AmbiguousValue("is " + values.getFirst().toPlainString() + " with --decimal-mark point, and "
                    + values.getLast().toPlainString() + " with --decimal-mark comma; pass one of them");
        }
        return values.getFirst();
    }

    /** Accountants write a loss as (5) or 5-, and typesetters use a longer minus. */
    private static String withLeadingSign(String text) {
        String plain = text.replace('−', '-');
        if (plain.startsWith("(") && plain.endsWith(")")) {
            return "-" + plain.substring(1, plain.length() - 1);
        }
        return plain.endsWith("-") ? "-" + plain.substring(0, plain.length() - 1) : plain;
    }

    private static BigDecimal valueOf(Matcher parts) {
        String fraction = parts.group("fraction");
        String exponent = parts.group("exponent");
        return new BigDecimal(parts.group("sign") + "0" + parts.group("whole").replaceAll("\\D", "")
                        + (fraction == null ? "" : "." + fraction) + (exponent == null ? "" : exponent))
                .stripTrailingZeros();
    }
}
