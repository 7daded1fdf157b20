package dev.sq.internal.pipeline;

import dev.sq.client.TopicPartition;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Output on its way into a journal. It takes only what its destinations will, since an entry cannot be taken back. */
final class Batch {
    /** Past these a batch is full. One more input's output may come on top. */
    static final int FULL_BYTES = 1024 * 1024;

    private static final int FULL_MESSAGES = 10_000;
    /** Keeps a slow script from holding up its output, a new version, or the other lanes. */
    private static final long FULL_NANOS = Duration.ofMillis(25).toNanos();
    /** Room in a journal's write for a full batch, its addresses and its entry. */
    private static final int RESERVED_BYTES = 3 * 1024 * 1024;

    private static final int ADDRESS_BYTES = 300;

    private static final int MAX_DESTINATIONS_OF_ONE_INPUT = 1024;

    private final Journal journal;
    private final Routes routes;
    private final Resources resources;
    private final JournalEntry.Builder progress;
    private final Map<TopicPartition, List<Message>> output = new LinkedHashMap<>();
    private long firstAskedNanos;
    private boolean overflowed;
    private long bytes;
    private int messages;

    Batch(Journal journal, Routes routes, Resources resources) {
        this.resources = resources;
        this.journal = journal;
        this.routes = routes;
        this.progress = journal.last().toBuilder();
    }

    JournalEntry.Builder progress() {
        return progress;
    }

    static int maxBytesOfOneInput(Journal journal, Resources resources) {
        return (int) Math.min(
                journal.limits().getMaxBatchBytes() - RESERVED_BYTES,
                resources.capacity().largestMessageBytes());
    }

    long bytes() {
        return bytes + (long) ADDRESS_BYTES * output.size();
    }

    /** Whether some output has found no room. Nothing may be added after that, or the order would change. */
    boolean hasOverflowed() {
        return overflowed;
    }

    /** Its time counts from the first input, not from when it began to wait for its turn. */
    boolean isFull() {
        long now = resources.nanoTime().getAsLong();
        firstAskedNanos = firstAskedNanos == 0 ? now : firstAskedNanos;
        return bytes() >= FULL_BYTES || messages >= FULL_MESSAGES || now - firstAskedNanos > FULL_NANOS;
    }

    /**
     * Adds all the output of one input, or none of it. Messages without a key stay together, by where they came from.
     * Returns false if the batch would then have more than {@code roomBytes}.
     */
    boolean tryAdd(List<Output> outputs, String defaultTopic, int sourcePartition, long roomBytes) throws Rejected {
        long total = 0;
        List<TopicPartition> destinations = new ArrayList<>(outputs.size());
        for (Output each : outputs) {
            requireFit(each.message());
            total += each.message().getSerializedSize();
            destinations.add(routes.of(each, defaultTopic, sourcePartition));
        }
        if (total > maxBytesOfOneInput(journal, resources)) {
            throw Rejected.tooMuchOutput(maxBytesOfOneInput(journal, resources));
        } else if (outputs.size() > MAX_DESTINATIONS_OF_ONE_INPUT
                && Set.copyOf(destinations).size() > MAX_DESTINATIONS_OF_ONE_INPUT) {
            throw new Rejected(
                    "one message gave output for more than " + MAX_DESTINATIONS_OF_ONE_INPUT + " partitions");
        } else if (bytes + total > roomBytes) {
            overflowed = true;
            return false;
        }
        for (int index = 0; index < outputs.size(); index++) {
            put(destinations.get(index), outputs.get(index).message());
        }
        progress.setWritten(progress.getWritten() + outputs.size());
        return true;
    }

    void addDeadLetter(String topic, DeadLetter letter) {
        Message message = letter.whole();
        try {
            requireFit(message);
        } catch (Rejected tooLarge) {
            message = letter.withoutOriginal();
        }
        put(new TopicPartition(topic, DeadLetter.PARTITION), message);
        progress.setDeadLetters(progress.getDeadLetters() + 1).setLastError(letter.error());
    }

    void commit() {
        journal.commit(progress, output);
    }

    private void put(TopicPartition destination, Message message) {
        output.computeIfAbsent(destination, _ -> new ArrayList<>()).add(message);
        bytes += message.getSerializedSize();
        messages++;
    }

    void requireRoomInHeap(Message message) throws Rejected {
        long limit = resources.capacity().largestMessageBytes();
        if (message.getSerializedSize() > limit) {
            throw new Rejected("a message has " + message.getSerializedSize() + " bytes, and this worker's heap allows "
                    + limit + "; give it more heap");
        }
    }

    private void requireFit(Message message) throws Rejected {
        long size = (long) message.getKey().size() + message.getValue().size();
        for (Header header : message.getHeadersList()) {
            int keyBytes = header.getKeyBytes().size();
            if (keyBytes > Protocol.MAX_HEADER_KEY_BYTES) {
                throw new Rejected("a header's name has more than " + Protocol.MAX_HEADER_KEY_BYTES + " bytes");
            }
            size += Protocol.HEADER_OVERHEAD_BYTES
                    + keyBytes
                    + header.getValue().size();
        }
        if (message.getHeadersCount() > Protocol.MAX_HEADERS) {
            throw new Rejected("a message has more than " + Protocol.MAX_HEADERS + " headers");
        } else if (size > journal.limits().getMaxMessageBytes()) {
            throw new Rejected("a message has " + size + " bytes, and the limit is "
                    + journal.limits().getMaxMessageBytes() + " (SQ_MAX_MESSAGE_BYTES)");
        }
        requireRoomInHeap(message);
    }
}
