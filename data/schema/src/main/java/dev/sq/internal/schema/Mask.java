package dev.sq.internal.schema;

/** What a table holds in place of a personal value. */
public enum Mask {
    NONE,
    /** Its SHA-256, which anyone can compare with that of a guess. */
    SHA256,
    /** A hash that only the holder of the lake's key can compute. */
    HMAC,
    /** A token that an admin can reverse. */
    TOKENIZE,
    /** Nothing. */
    DROP;

    /** Whether what is stored under this mask is enough to work out what {@code next} would have stored. */
    public boolean canBecome(Mask next) {
        return this == next || this == NONE || next == DROP || (this == SHA256 && next == HMAC);
    }
}
