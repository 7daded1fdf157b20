package dev.sq.internal.schema.load;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.BigIntegerNode;
import com.fasterxml.jackson.databind.node.BooleanNode;
import com.fasterxml.jackson.databind.node.DoubleNode;
import com.fasterxml.jackson.databind.node.FloatNode;
import com.fasterxml.jackson.databind.node.TextNode;
import dev.sq.internal.schema.Type.Scalar;
import dev.sq.internal.schema.load.LoadOptions.DecimalMark;
import java.math.BigDecimal;
import java.text.Normalizer;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Gives a single value the JSON form of its type. */
final class Scalars {
    private static final BigDecimal MAX_UNSIGNED_LONG = new BigDecimal("18446744073709551615");
    private static final Pattern SHORTENED = Pattern.compile("-?\\d([.,]\\d+)?[eE]\\+\\d+");
    private static final Pattern WIDE_FORM = Pattern.compile("[！-～]");

    private final Times times;
    private final @Nullable DecimalMark decimalMark;

    Scalars(LoadOptions options, int thisYear) {
        this.times = new Times(new Dates(options.dateOrder(), thisYear), options.timeZone());
        this.decimalMark = options.decimalMark();
    }

    JsonNode convert(JsonNode value, Scalar type, Habits habits) throws LoadException, AmbiguousValue {
        // Cap'n Proto writes bytes as an array of numbers.
        if (value.isArray() && type == Scalar.BYTES) {
            return value;
        }
        if (value.isContainerNode() && type != Scalar.JSON) {
            throw new LoadException("is not a single value");
        }
        return switch (type) {
            case JSON -> value;
            case TEXT, BYTES -> TextNode.valueOf(value.asText());
            case BOOLEAN -> truthOf(spelling(value));
            case INT ->
                whole(value, habits, BigDecimal.valueOf(Integer.MIN_VALUE), BigDecimal.valueOf(Integer.MAX_VALUE));
            case LONG -> whole(value, habits, BigDecimal.valueOf(Long.MIN_VALUE), BigDecimal.valueOf(Long.MAX_VALUE));
            case UNSIGNED_LONG -> whole(value, habits, BigDecimal.ZERO, MAX_UNSIGNED_LONG);
            case FLOAT, DOUBLE -> real(value, type, habits);
            case DATE -> TextNode.valueOf(times.date(spelling(value), habits).toString());
            case TIMESTAMP ->
                TextNode.valueOf(times.instant(spelling(value), habits).toString());
        };
    }

    private static JsonNode truthOf(String text) throws LoadException {
        return switch (text.toLowerCase(Locale.ROOT)) {
            case "true", "t", "yes", "y", "on", "1", "1.0" -> BooleanNode.TRUE;
            case "false", "f", "no", "n", "off", "0", "0.0" -> BooleanNode.FALSE;
            default -> throw new LoadException("is neither true nor false; write true, yes or 1, or false, no or 0");
        };
    }

    private JsonNode whole(JsonNode value, Habits habits, BigDecimal least, BigDecimal most)
            throws LoadException, AmbiguousValue {
        if (value.isTextual() && SHORTENED.matcher(spelling(value)).matches()) {
            throw new LoadException(
                    "is how a spreadsheet shortens a long number, so digits may be lost; save it in full");
        }
        BigDecimal number = numberOf(value, habits);
        if (number.compareTo(least) < 0 || number.compareTo(most) > 0) {
            throw new LoadException("is not between " + least + " and " + most);
        }
        BigDecimal bare = number.stripTrailingZeros();
        if (bare.scale() > 0) {
            throw new LoadException("is not a whole number");
        }
        return BigIntegerNode.valueOf(bare.toBigIntegerExact());
    }

    private JsonNode real(JsonNode value, Scalar type, Habits habits) throws LoadException, AmbiguousValue {
        return switch (spelling(value).toLowerCase(Locale.ROOT)) {
            case "nan" -> TextNode.valueOf("NaN");
            case "inf", "infinity" -> TextNode.valueOf("Infinity");
            case "-inf", "-infinity" -> TextNode.valueOf("-Infinity");
            default -> {
                BigDecimal number = numberOf(value, habits);
                JsonNode real = type == Scalar.FLOAT
                        ? FloatNode.valueOf(number.floatValue())
                        : DoubleNode.valueOf(number.doubleValue());
                if (Double.isInfinite(real.doubleValue())) {
                    throw new LoadException("is too large for its field");
                }
                yield real;
            }
        };
    }

    /** A number of JSON's own has one reading. A double is one that is not finite. */
    private BigDecimal numberOf(JsonNode value, Habits habits) throws LoadException, AmbiguousValue {
        return value.isNumber() && !value.isDouble()
                ? value.decimalValue()
                : Numbers.read(spelling(value), habits, decimalMark);
    }

    private static String spelling(JsonNode value) throws LoadException {
        String text = Padding.collapse(value.asText());
        if (text.length() > Limits.SPELLING_CHARACTERS) {
            throw new LoadException(
                    "is longer than a number, date or boolean can be (" + Limits.SPELLING_CHARACTERS + " characters)");
        }
        // East Asian keyboards type wide forms. NFKC would narrow them too, but would also read 10² as 102.
        return WIDE_FORM
                .matcher(text)
                .replaceAll(wide -> Matcher.quoteReplacement(Normalizer.normalize(wide.group(), Normalizer.Form.NFKC)));
    }
}
