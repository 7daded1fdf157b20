package dev.sq.internal.pipeline;

import dev.sq.client.SqException;
import java.time.Duration;

/** Why a lane is stuck, for the log and for {@code sq pipeline describe}. Failing to say so is no failure. */
final class Problem {
    /** Where the reasons are shown. Any call may throw {@link SqException}. */
    interface Board {
        void post(String key, String reason);

        void remove(String key);
    }

    /** The reasons that concern memory begin with this. */
    static final String MEMORY = "its worker has no room";
    /** The reasons that concern the journal itself begin with this. */
    static final String JOURNAL = "its journal";

    private static final System.Logger LOG = System.getLogger(Lane.class.getName());
    private static final int MAX_LENGTH = 500;
    private static final long LOG_NEWS_NANOS = Duration.ofSeconds(10).toNanos();
    private static final long LOG_AGAIN_NANOS = Duration.ofMinutes(5).toNanos();

    private final Board board;
    private final String key;
    private final String subject;
    private String noted = "";
    private String posted = "";
    private String logged = "";
    private long loggedNanos = System.nanoTime() - LOG_AGAIN_NANOS;
    /** An earlier worker may have left one. */
    private boolean mayBePosted = true;

    Problem(Board board, String key, String subject) {
        this.board = board;
        this.key = key;
        this.subject = subject;
    }

    boolean isNoted() {
        return !noted.isEmpty();
    }

    void note(String reason) {
        noted = reason.substring(0, Math.min(reason.length(), MAX_LENGTH));
        if (System.nanoTime() - loggedNanos >= (noted.equals(logged) ? LOG_AGAIN_NANOS : LOG_NEWS_NANOS)) {
            LOG.log(System.Logger.Level.WARNING, subject + " is held up: " + reason);
            logged = noted;
            loggedNanos = System.nanoTime();
        }
        if (!noted.equals(posted)) {
            mayBePosted = true;
            try {
                board.post(key, noted);
                posted = noted;
            } catch (SqException unreachable) {
                // It is tried again after the next failure.
            }
        }
    }

    void clear() {
        noted = "";
        posted = "";
        logged = "";
        try {
            if (mayBePosted) {
                board.remove(key);
            }
            mayBePosted = false;
        } catch (SqException unreachable) {
            // It is tried again after the next batch.
        }
    }
}
