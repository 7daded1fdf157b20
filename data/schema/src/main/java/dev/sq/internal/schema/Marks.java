package dev.sq.internal.schema;

import java.util.Locale;

/** What a field's annotations say. */
record Marks(boolean isSubject, Mask mask) {
    static final Marks NONE = new Marks(false, Mask.NONE);
    static final Marks SUBJECT = new Marks(true, Mask.NONE);

    static Marks of(Mask mask) {
        return new Marks(false, mask);
    }

    static String word(Mask mask) {
        return mask.name().toLowerCase(Locale.ROOT);
    }

    Marks and(Marks other, Position at) {
        if (mask != Mask.NONE && other.mask != Mask.NONE && mask != other.mask) {
            throw at.error("a field has one mask; choose between " + word(mask) + " and " + word(other.mask));
        }
        return new Marks(isSubject || other.isSubject, mask == Mask.NONE ? other.mask : mask);
    }
}
