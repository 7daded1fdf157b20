package dev.sq.internal.io;

import java.io.IOException;

/** There is no room to write. */
public final class DiskFullException extends IOException {
    public DiskFullException(String message) {
        super(message);
    }
}
