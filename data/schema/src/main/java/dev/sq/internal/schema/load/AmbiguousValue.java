package dev.sq.internal.schema.load;

/** A value has several readings. Until the whole column has been seen, that is no error. */
final class AmbiguousValue extends Exception {
    AmbiguousValue(String message) {
        super(message, null, false, false);
    }
}
