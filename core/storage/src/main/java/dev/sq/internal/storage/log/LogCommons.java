package dev.sq.internal.storage.log;

import dev.sq.internal.io.Io;
import dev.sq.internal.io.KeptFiles;
import dev.sq.internal.io.Latencies;
import dev.sq.internal.io.Turns;
import dev.sq.internal.storage.commit.CommitLog;
import java.util.Optional;

/**
 * What all the logs of a node share, so that its bounds hold however many they are.
 *
 * @param maintenance paces the closing of segments, which falls due for thousands of logs at once
 * @param syncs hears how long each group of appends took to write and sync
 */
public record LogCommons(Optional<CommitLog> commitLog, KeptFiles files, Turns maintenance, Latencies syncs) {
    private static final int MAINTAINED_AT_ONCE = 4;

    public static LogCommons of(Io io, Optional<CommitLog> commitLog) {
        return new LogCommons(
                commitLog, new KeptFiles(io.files()), new Turns(io.loop(), MAINTAINED_AT_ONCE), new Latencies());
    }
}
