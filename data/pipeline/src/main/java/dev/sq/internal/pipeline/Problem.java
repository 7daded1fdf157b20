package dev.sq.internal.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.client.SqException;

/** Why a lane is stuck, kept in the registry for {@code sq pipeline describe}. Failing to say so is no failure. */
final class Problem {
    private static final int MAX_LENGTH = 500;

    private final Registry registry;
    private final String key;
    private String noted = "";
    /** An earlier worker may have left one. */
    private boolean mayBeStored = true;

    Problem(Registry registry, String key) {
        this.registry = registry;
        this.key = key;
    }

    boolean isNoted() {
        return !noted.isEmpty();
    }

    /** Returns whether it is news. */
    boolean note(String reason) {
        if (reason.equals(noted)) {
            return false;
        }
        noted = reason;
        mayBeStored = true;
        try {
            registry.put(
                    key,
                    reason.substring(0, Math.min(reason.length(), MAX_LENGTH)).getBytes(UTF_8));
        } catch (SqException unreachable) {
            // The log has it.
        }
        return true;
    }

    void clear() {
        noted = "";
        try {
            if (mayBeStored && registry.get(key).isPresent()) {
                registry.delete(key);
            }
            mayBeStored = false;
        } catch (SqException unreachable) {
            // It is tried again after the next batch.
        }
    }
}
