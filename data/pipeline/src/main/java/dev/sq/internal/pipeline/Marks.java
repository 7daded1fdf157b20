package dev.sq.internal.pipeline;

import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.StreamMark;

/** Keeps the times of what a lane has read beside its position, since a source that is restored gives positions out again. */
final class Marks {
    static final long UNKNOWN = 0;

    private Marks() {}

    /** Moves the position past a message. */
    static void advance(JournalEntry.Builder progress, long offset, long millis) {
        moveTo(progress, offset + 1, millis, Math.max(progress.getStreamMark().getNewestMs(), millis));
    }

    /** Moves the position to where the time of the message before it is not known. */
    static JournalEntry.Builder jump(JournalEntry.Builder progress, long position) {
        return moveTo(progress, position, UNKNOWN, progress.getStreamMark().getNewestMs());
    }

    static JournalEntry.Builder moveTo(
            JournalEntry.Builder progress, long position, long lastMillis, long newestMillis) {
        return progress.setPosition(position)
                .setStreamMark(StreamMark.newBuilder()
                        .setPosition(position)
                        .setLastMs(lastMillis)
                        .setNewestMs(newestMillis));
    }

    static boolean isCurrent(JournalEntry entry) {
        return entry.hasStreamMark() && entry.getStreamMark().getPosition() == entry.getPosition();
    }
}
