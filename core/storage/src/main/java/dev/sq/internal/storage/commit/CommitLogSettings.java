package dev.sq.internal.storage.commit;

import java.time.Duration;

/**
 * Which appends go through the commit log, and how long they stay in it.
 *
 * @param leastLogs how many partitions must be written at about the same time. Fewer sync their own segments side by
 *     side as quickly, and write each byte once, unless they are {@linkplain CommitLog.Client#suitsBusyLog very busy}.
 * @param largestAppendBytes beyond this, writing the bytes twice costs more than a sync of their own
 * @param fileBytes a file is sealed at this size, or {@code fileAge} after its first frame
 * @param idleTime after this long without a frame, the segments are synced and the files deleted
 */
public record CommitLogSettings(
        int leastLogs, int largestAppendBytes, long fileBytes, Duration fileAge, Duration idleTime) {
    public static final CommitLogSettings DEFAULT =
            new CommitLogSettings(4, 256 * 1024, 64 * 1024 * 1024, Duration.ofSeconds(30), Duration.ofSeconds(3));
}
