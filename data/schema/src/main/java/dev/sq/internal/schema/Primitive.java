package dev.sq.internal.schema;

import dev.sq.internal.schema.Type.Scalar;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** A scalar as a schema declares it. Several give the same {@link Scalar}, but differ in range or encoding. */
enum Primitive {
    /** Cap'n Proto's Void, which is true where it is present. */
    VOID(Scalar.BOOLEAN, 0),
    BOOL(Scalar.BOOLEAN, 1),
    INT8(Scalar.INT, 8),
    INT16(Scalar.INT, 16),
    INT32(Scalar.INT, 32),
    INT64(Scalar.LONG, 64),
    UINT8(Scalar.INT, 8),
    UINT16(Scalar.INT, 16),
    UINT32(Scalar.LONG, 32),
    UINT64(Scalar.UNSIGNED_LONG, 64),
    SINT32(Scalar.INT, 32),
    SINT64(Scalar.LONG, 64),
    FIXED32(Scalar.LONG, 32),
    FIXED64(Scalar.UNSIGNED_LONG, 64),
    SFIXED32(Scalar.INT, 32),
    SFIXED64(Scalar.LONG, 64),
    FLOAT(Scalar.FLOAT, 32),
    DOUBLE(Scalar.DOUBLE, 64),
    TEXT(Scalar.TEXT, -1),
    BYTES(Scalar.BYTES, -1),
    JSON(Scalar.JSON, -1),
    DATE(Scalar.DATE, -1),
    TIMESTAMP(Scalar.TIMESTAMP, -1);

    final Scalar scalar;

    /** Negative if it has no fixed width. */
    final int bits;

    Primitive(Scalar scalar, int bits) {
        this.scalar = scalar;
        this.bits = bits;
    }

    boolean isInteger() {
        return scalar == Scalar.INT || scalar == Scalar.LONG || scalar == Scalar.UNSIGNED_LONG;
    }

    private boolean isUnsigned() {
        return switch (this) {
            case UINT8, UINT16, UINT32, UINT64, FIXED32, FIXED64 -> true;
            default -> false;
        };
    }

    /** The value that the low {@link #bits} stand for. */
    Object fromBits(long raw) {
        int spare = Long.SIZE - bits;
        long whole = isUnsigned() ? raw << spare >>> spare : raw << spare >> spare;
        return switch (scalar) {
            case BOOLEAN -> Boolean.valueOf(this == VOID || whole != 0);
            case INT -> Integer.valueOf((int) whole);
            case LONG -> Long.valueOf(whole);
            case UNSIGNED_LONG -> raw >= 0 ? BigDecimal.valueOf(raw) : new BigDecimal(Long.toUnsignedString(raw));
            case FLOAT -> Float.valueOf(Float.intBitsToFloat((int) raw));
            case DOUBLE -> Double.valueOf(Double.longBitsToDouble(raw));
            case TEXT, JSON, BYTES, DATE, TIMESTAMP -> throw new IllegalStateException(this + " has no fixed width");
        };
    }

    /** Null if the number is out of range. */
    @Nullable
    Object integer(long number) {
        boolean fits = isUnsigned()
                ? number >= 0 && (bits == Long.SIZE || number >> bits == 0)
                : number >> (bits - 1) == number >> (Long.SIZE - 1);
        return fits ? fromBits(number) : null;
    }

    /** Null if the number is out of range or has a fraction. */
    @Nullable
    Object integer(BigDecimal number) {
        // Checked first, since a short number with a large exponent takes long to write out.
        long digits = (long) number.precision() - number.scale();
        if (number.signum() == 0) {
            return integer(0);
        } else if (digits < 1 || digits > 20 || number.stripTrailingZeros().scale() > 0) {
            return null;
        }
        BigInteger whole = number.toBigInteger();
        if (whole.bitLength() < Long.SIZE) {
            return integer(whole.longValue());
        }
        boolean fits = scalar == Scalar.UNSIGNED_LONG && whole.signum() > 0 && whole.bitLength() == Long.SIZE;
        return fits ? fromBits(whole.longValue()) : null;
    }

    String word() {
        return name().toLowerCase(Locale.ROOT);
    }

    /** What to tell the sender of something else. */
    String expectation() {
        return switch (scalar) {
            case BOOLEAN -> this == VOID ? "null or true" : "true or false";
            case INT, LONG, UNSIGNED_LONG -> (isUnsigned() ? "an unsigned" : "an") + " integer of " + bits + " bits";
            case FLOAT, DOUBLE -> "a floating-point number of " + bits + " bits";
            case TEXT -> "text";
            case JSON -> "JSON";
            case BYTES -> "base64 text";
            case DATE -> "a date as YYYY-MM-DD";
            case TIMESTAMP -> "an RFC 3339 time in the years 1 to 9999";
        };
    }
}
