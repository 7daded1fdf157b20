package dev.sq.rhai.internal.value;

import java.math.BigDecimal;
import java.math.MathContext;

/** Floats as text, in the fewest digits that read back as the same number. */
public final class FloatText {
    // Rhai holds these two bounds as 32-bit floats, which shows in numbers close to them.
    private static final double MAX_PLAIN_DISPLAY = (float) 1e13;
    private static final double MIN_PLAIN_DISPLAY = (float) 1e-13;

    private FloatText() {}

    /** As {@code print} shows it. */
    public static String display(double value) {
        double size = Math.abs(value);
        return size == 0 ? "0.0" : format(value, size >= MIN_PLAIN_DISPLAY && size <= MAX_PLAIN_DISPLAY);
    }

    /** As {@code to_debug} shows it. */
    public static String debug(double value) {
        double size = Math.abs(value);
        return size == 0 ? Double.toString(value) : format(value, size >= 1e-4 && size < 1e16);
    }

    private static String format(double value, boolean plain) {
        if (!Double.isFinite(value)) {
            return Double.isNaN(value) ? "NaN" : value > 0 ? "inf" : "-inf";
        }
        String java = Double.toString(value);
        if (plain && java.indexOf('E') < 0) {
            return java;
        }
        BigDecimal decimal = new BigDecimal(java).stripTrailingZeros();
        // Java gives two digits at least, even where one is enough.
        BigDecimal oneDigit = decimal.round(new MathContext(1));
        if (oneDigit.doubleValue() == value) {
            decimal = oneDigit;
        }
        if (plain) {
            return decimal.toPlainString() + (decimal.scale() > 0 ? "" : ".0");
        }
        int exponent = decimal.precision() - decimal.scale() - 1;
        return decimal.scaleByPowerOfTen(-exponent).toPlainString() + "e" + exponent;
    }
}
