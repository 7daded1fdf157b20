package dev.sq.internal.lake;

import java.io.IOException;

/** Stands between one worker and the cluster and store in memory, so that a test can fail or delay any call. */
public interface Faults {
    Faults NONE = (_, _, effect) -> effect.run();

    enum Call {
        GET,
        SET,
        DESCRIBE,
        APPEND,
        READ,
        LIST,
        PUT,
        DELETE;

        public boolean changes() {
            return this == SET || this == APPEND || this == PUT || this == DELETE;
        }
    }

    /** What the call does. */
    interface Effect {
        void run() throws IOException;
    }

    /** What happens before a call, which fails if this throws. */
    interface Hook {
        void run(String key) throws IOException;
    }

    /** To lose the request, throw without running the effect; to lose the answer, throw after it. */
    void around(Call call, String key, Effect effect) throws IOException;

    static Faults before(Call wanted, Hook hook) {
        return (call, key, effect) -> {
            if (call == wanted) {
                hook.run(key);
            }
            effect.run();
        };
    }
}
