package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.ScriptError;
import java.util.function.LongPredicate;

/**
 * Counts what one run allocates. Nothing is given back, so the count is the same on every machine, and the run never
 * holds more. The sizes are those of a JVM with compressed references, rounded up.
 */
public final class Memory {
    /** A string, array, blob or function pointer, without its contents. */
    private static final int OBJECT_BYTES = 56;

    /** A place in an array, with its room to grow and a boxed number. */
    private static final int ELEMENT_BYTES = 32;

    /** A place in a map, with a boxed number and its part of the hash index. */
    private static final int ENTRY_BYTES = 96;

    /** A token's part of the syntax tree and of the compiled code. */
    private static final int TOKEN_BYTES = 128;

    private static final long BYTES_BETWEEN_REPORTS = 64 * 1024;

    private final long maxBytes;
    private final LongPredicate host;
    private long bytes;
    private long reportedBytes;
    private long nextCheckBytes;

    Memory(long maxBytes, LongPredicate host) {
        this.maxBytes = maxBytes;
        this.host = host;
        nextCheckBytes = Math.min(maxBytes, BYTES_BETWEEN_REPORTS);
    }

    public void addBytes(long more) {
        bytes += more;
        if (bytes > nextCheckBytes) {
            check();
        }
    }

    public void addString(long length) {
        addBytes(OBJECT_BYTES + length * Character.BYTES);
    }

    /** Counts a new string, and returns it. */
    public String added(String text) {
        addString(text.length());
        return text;
    }

    /** For a string that is being built. */
    public void addCharacters(long count) {
        addBytes(count * Character.BYTES);
    }

    /** An array, or anything else that holds so many values. */
    public void addArray(long size) {
        addBytes(OBJECT_BYTES + size * ELEMENT_BYTES);
    }

    public void addElements(long count) {
        addBytes(count * ELEMENT_BYTES);
    }

    public void addMap(long size) {
        addBytes(2 * OBJECT_BYTES + size * ENTRY_BYTES);
    }

    public void addEntries(long count) {
        addBytes(count * ENTRY_BYTES);
    }

    public void addToken() {
        addBytes(TOKEN_BYTES);
    }

    /** The longest string that could still be made. */
    int charactersLeft() {
        return Math.clamp((maxBytes - bytes) / Character.BYTES, 0, Integer.MAX_VALUE);
    }

    /** Tells the host of the bytes since the last time. */
    void check() {
        long unreported = bytes - reportedBytes;
        reportedBytes = bytes;
        if (bytes > maxBytes) {
            throw new ScriptError(
                    ErrorKind.DATA_TOO_LARGE, "The script needed more than " + maxBytes + " bytes of memory");
        } else if (unreported > 0 && !host.test(unreported)) {
            throw new ScriptError(ErrorKind.DATA_TOO_LARGE, "The script needed more memory than its host allows");
        }
        nextCheckBytes = Math.min(maxBytes, bytes + BYTES_BETWEEN_REPORTS);
    }
}
