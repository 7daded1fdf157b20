package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.BOOL;
import static dev.sq.rhai.internal.library.Type.CHAR;
import static dev.sq.rhai.internal.library.Type.FLOAT;
import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.library.Type.INT_OR_BYTE;
import static dev.sq.rhai.internal.library.Type.NUMBER;
import static dev.sq.rhai.internal.library.Type.STRING;

import dev.sq.rhai.internal.runtime.Bits;
import dev.sq.rhai.internal.runtime.Errors;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Numbers;
import dev.sq.rhai.internal.value.FloatText;
import dev.sq.rhai.internal.value.Span;
import dev.sq.rhai.internal.value.Steps;
import dev.sq.rhai.internal.value.Text;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** Integers, floats, and the bits of integers. */
final class NumberFunctions {
    private static final Pattern INTEGER = Pattern.compile("[+-]?[0-9a-zA-Z]++");
    private static final Pattern DECIMAL = Pattern.compile("[+-]?(\\d++\\.?\\d*+|\\.\\d++)([eE][+-]?\\d++)?");

    private NumberFunctions() {}

    static void addTo(Definitions library) {
        addIntegers(library);
        addFloats(library);
        addBits(library);
        // Of two functions that both fit, the later is chosen.
        library.add("max", NUMBER, NUMBER, (frame, a, b) -> a >= b ? a : b);
        library.add("min", NUMBER, NUMBER, (frame, a, b) -> a <= b ? a : b);
        library.add("max", INT, INT, (frame, a, b) -> Math.max(a, b));
        library.add("min", INT, INT, (frame, a, b) -> Math.min(a, b));
        library.add("to_int", INT_OR_BYTE, (frame, number) -> number);
        library.add("to_int", CHAR, (frame, character) -> (long) character.codePoint());
        library.add("to_int", FLOAT, NumberFunctions::toInteger);
        library.add("to_float", INT_OR_BYTE, (frame, number) -> number.doubleValue());
        library.add("to_float", FLOAT, (frame, number) -> number);
        library.add("parse_int", STRING, (frame, text) -> parseInteger(frame, text, 10));
        library.add("parse_int", STRING, INT, NumberFunctions::parseInteger);
        library.add("parse_float", STRING, NumberFunctions::parseFloat);
    }

    private static void addIntegers(Definitions library) {
        library.add("abs", INT, (frame, number) -> number < 0 ? Numbers.negate(number) : number);
        library.add("sign", INT, (frame, number) -> (long) Long.signum(number));
        library.property("is_zero", INT_OR_BYTE, (frame, number) -> number == 0);
        library.property("is_odd", INT_OR_BYTE, (frame, number) -> number % 2 != 0);
        library.property("is_even", INT_OR_BYTE, (frame, number) -> number % 2 == 0);
        library.add("to_hex", INT_OR_BYTE, (frame, number) -> Long.toHexString(number));
        library.add("to_octal", INT_OR_BYTE, (frame, number) -> Long.toOctalString(number));
        library.add("to_binary", INT_OR_BYTE, (frame, number) -> Long.toBinaryString(number));
    }

    private static void addFloats(Definitions library) {
        library.addRaw("PI", List.of(), (frame, values) -> Math.PI);
        library.addRaw("E", List.of(), (frame, values) -> Math.E);
        for (String name :
                "abs sqrt exp ln log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh to_degrees to_radians"
                        .split(" ", -1)) {
            library.add(name, FLOAT, (frame, x) -> ofFloat(name, x));
        }
        for (String name : List.of("floor", "ceiling", "round", "int", "fraction")) {
            library.property(name, FLOAT, (frame, x) -> ofFloat(name, x));
        }
        library.add("atan", FLOAT, FLOAT, (frame, y, x) -> Math.atan2(y, x));
        library.add("hypot", FLOAT, FLOAT, (frame, x, y) -> Math.hypot(x, y));
        library.add("log", FLOAT, FLOAT, (frame, x, base) -> Math.log(x) / Math.log(base));
        library.property("is_zero", FLOAT, (frame, x) -> x == 0);
        library.property("is_nan", FLOAT, (frame, x) -> x.isNaN());
        library.property("is_finite", FLOAT, (frame, x) -> Double.isFinite(x));
        library.property("is_infinite", FLOAT, (frame, x) -> x.isInfinite());
        library.add("sign", FLOAT, (frame, x) -> {
            if (x.isNaN()) {
                throw Errors.arithmetic("Sign of NaN is undefined");
            }
            return (long) Math.signum(x);
        });
    }

    private static double ofFloat(String function, double x) {
        double size = Math.abs(x);
        return switch (function) {
            case "abs" -> size;
            case "sqrt" -> Math.sqrt(x);
            case "exp" -> Math.exp(x);
            case "ln" -> Math.log(x);
            case "log" -> Math.log10(x);
            case "sin" -> Math.sin(x);
            case "cos" -> Math.cos(x);
            case "tan" -> Math.tan(x);
            case "sinh" -> Math.sinh(x);
            case "cosh" -> Math.cosh(x);
            case "tanh" -> Math.tanh(x);
            case "asin" -> Math.asin(x);
            case "acos" -> Math.acos(x);
            case "atan" -> Math.atan(x);
            case "asinh" ->
                Math.copySign(
                        size > 1e150 ? Math.log(size) + Math.log(2) : Math.log1p(size + x * x / (1 + Math.hypot(1, x))),
                        x);
            case "acosh" ->
                x > 1e150 ? Math.log(x) + Math.log(2) : x < 1 ? Double.NaN : Math.log(x + Math.sqrt(x * x - 1));
            case "atanh" -> Math.log1p(2 * x / (1 - x)) / 2;
            case "to_degrees" -> x * 180 / Math.PI;
            case "to_radians" -> x * Math.PI / 180;
            case "floor" -> Math.floor(x);
            case "ceiling" -> Math.ceil(x);
            case "round" -> Math.copySign(Math.floor(size) + (size - Math.floor(size) >= 0.5 ? 1 : 0), x);
            case "int" -> Math.copySign(Math.floor(size), x);
            case "fraction" -> x - Math.copySign(Math.floor(size), x);
            default -> throw new IllegalArgumentException(function);
        };
    }

    private static void addBits(Definitions library) {
        library.add("get_bit", INT, INT, (frame, number, bit) -> Bits.get(number, Bits.span(bit, 1)) != 0);
        library.replacing()
                .add(
                        "set_bit",
                        INT,
                        INT,
                        BOOL,
                        (frame, number, bit, on) -> Bits.set(number, Bits.span(bit, 1), on ? 1 : 0));
        library.ranged("get_bits", INT, (frame, number, start, count) -> Bits.get(number, Bits.span(start, count)));
        library.replacing()
                .ranged(
                        "set_bits",
                        INT,
                        INT,
                        (frame, number, start, count, bits) -> Bits.set(number, Bits.span(start, count), bits));
        library.property("bits", INT, (frame, number) -> bits(frame, number, 0, Long.SIZE));
        library.rangedToEnd("bits", INT, NumberFunctions::bits);
    }

    private static Steps bits(Frame frame, long number, long start, long count) {
        Span span = Span.of(Long.SIZE, Bits.position(start), count);
        return new Steps(() -> IntStream.range(span.from(), span.to())
                .<Object>mapToObj(bit -> (number >>> bit & 1) != 0)
                .iterator());
    }

    private static long toInteger(Frame frame, double number) {
        if (Math.abs(number) > 0x1p63) {
            throw Errors.arithmetic("Integer overflow: to_int(" + FloatText.display(number) + ")");
        }
        return (long) number;
    }

    private static long parseInteger(Frame frame, String written, long radix) {
        if (radix < Character.MIN_RADIX || radix > Character.MAX_RADIX) {
            throw Errors.arithmetic("Invalid radix: '" + radix + "'");
        }
        frame.run.charge(written.length());
        String text = Text.trim(written);
        try {
            // Java would take the digits of any script.
            return Long.parseLong(INTEGER.matcher(text).matches() ? text : "", (int) radix);
        } catch (NumberFormatException malformed) {
            throw Errors.arithmetic("Error parsing integer number '" + Text.abridge(written) + "'");
        }
    }

    private static double parseFloat(Frame frame, String written) {
        frame.run.charge(written.length());
        String text = Text.trim(written);
        if (DECIMAL.matcher(text).matches()) {
            return Double.parseDouble(text);
        }
        return switch (text.toLowerCase(Locale.ROOT)) {
            case "inf", "+inf", "infinity", "+infinity" -> Double.POSITIVE_INFINITY;
            case "-inf", "-infinity" -> Double.NEGATIVE_INFINITY;
            case "nan", "+nan", "-nan" -> Double.NaN;
            default -> throw Errors.arithmetic("Error parsing floating-point number '" + Text.abridge(written) + "'");
        };
    }
}
