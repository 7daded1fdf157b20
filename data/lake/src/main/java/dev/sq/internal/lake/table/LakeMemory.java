package dev.sq.internal.lake.table;

/**
 * How one process divides the heap that its lake may use. Caches and upkeep, which does one thing at a time, each have a
 * fixed part. The topics take turns with the rest, so neither upkeep nor ingest ever waits for the other.
 */
public record LakeMemory(long totalBytes) {
    private static final long MIB = 1024 * 1024;

    /** A message is held as it was fetched, as text, encrypted or encoded, and compressed, some of them twice. */
    private static final int COPIES_OF_A_MESSAGE = 8;

    /** A store's buffer for one upload, and the rows on their way to the encoder. */
    private static final long OPEN_FILE_OVERHEAD_BYTES = 7 * MIB;

    /** What the statistics of one column of one file take until they are committed. */
    private static final int COLUMN_STATISTICS_BYTES = 256;

    private static final int MAX_FILES_PER_COMMIT = 250;
    private static final int PARSED_SNAPSHOT_BYTES = 4096;

    /** What one transaction may take. */
    public long transactionBytes() {
        return Math.min(totalBytes * 7 / 16, 128 * MIB);
    }

    public long ingestBytes() {
        return totalBytes - 2 * cachedFileBytes() - transactionBytes();
    }

    /** What a transaction of ingest needs if it is to take a message of this size. */
    public long transactionBytesFor(int messageBytes) {
        return messageBytes > maxMessageBytes()
                ? transactionBytes()
                : Math.max(transactionBytes(), (long) COPIES_OF_A_MESSAGE * messageBytes);
    }

    /** The value of a larger message is not looked at. */
    public long maxMessageBytes() {
        return ingestBytes() / COPIES_OF_A_MESSAGE;
    }

    /** What one event may take as objects: once as it is read, and once as a masked row. */
    public long maxEventBytes() {
        return transactionBytes() / 3;
    }

    /** How many topics may go on fetching between their turns. */
    public int standingFeeds() {
        return Math.clamp(totalBytes / (64 * MIB), 1, 16);
    }

    long cachedFileBytes() {
        return Math.min(totalBytes / 16, 16 * MIB);
    }

    long cachedSnapshots() {
        return cachedFileBytes() / PARSED_SNAPSHOT_BYTES;
    }

    /** A writer and a reader each hold one row group. */
    long rowGroupBytes() {
        return Math.min(transactionBytes() / 7, ParquetFiles.ROW_GROUP_BYTES);
    }

    long maxOpenFiles() {
        return Math.max(1, transactionBytes() * 2 / 3 / (rowGroupBytes() + OPEN_FILE_OVERHEAD_BYTES));
    }

    long maxWaitingBytes() {
        return transactionBytes() / 4;
    }

    /** Whether a commit with this many files, which have this many columns in all, can take another. */
    boolean allowsAnotherFile(int files, long columns) {
        return files < MAX_FILES_PER_COMMIT && columns * COLUMN_STATISTICS_BYTES < transactionBytes() / 12;
    }
}
