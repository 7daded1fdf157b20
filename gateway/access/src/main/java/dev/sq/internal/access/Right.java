package dev.sq.internal.access;

import java.util.Locale;

/** Writing does not include reading. {@code ADMIN} includes both. */
public enum Right {
    READ,
    WRITE,
    ADMIN;

    public String word() {
        return name().toLowerCase(Locale.ROOT);
    }
}
