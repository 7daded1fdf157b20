package dev.sq.internal.storage.segment;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The first 32 bytes of a segment: {@code SQWL}, u16 version, u16 length of the topic's name, its first 20 bytes padded
 * with zeros, and the u32 partition.
 *
 * @param topicLength of the whole name, which may be more than {@code topicPrefix} holds
 */
public record SegmentHeader(int version, int topicLength, String topicPrefix, int partition) {
    public static final int BYTES = 32;
    static final int LATEST_VERSION = 2;

    private static final String MAGIC = "SQWL";
    private static final int TOPIC_BYTES = 20;

    public static SegmentHeader of(SegmentFormat format, String topic, int partition) {
        return new SegmentHeader(
                format.version(), topic.length(), topic.substring(0, Math.min(topic.length(), TOPIC_BYTES)), partition);
    }

    /** Reads a header. {@code source} is for the error message. */
    public static SegmentHeader decode(ByteBuffer bytes, Object source) throws IOException {
        ByteBuffer in = bytes.slice().order(LITTLE_ENDIAN);
        if (in.limit() < BYTES) {
            throw new IOException(source + " is not a segment: it is shorter than the " + BYTES + "-byte header");
        }
        if (!in.slice(0, 4).equals(US_ASCII.encode(MAGIC))) {
            throw new IOException("%s is not a segment: its magic bytes are %08x, not \"%s\""
                    .formatted(source, Integer.reverseBytes(in.getInt(0)), MAGIC));
        }
        if (in.getChar(4) > LATEST_VERSION) {
            throw new ChecksummedFile.NewerFormat(source);
        }
        int topicLength = in.getChar(6);
        String prefix =
                US_ASCII.decode(in.slice(8, Math.min(topicLength, TOPIC_BYTES))).toString();
        return new SegmentHeader(in.getChar(4), topicLength, prefix, in.getInt(28));
    }

    /** Returns the version that bytes at the start of a file claim, or zero if they do not begin like a segment. */
    static int versionIn(ByteBuffer bytes) {
        ByteBuffer in = bytes.slice().order(LITTLE_ENDIAN);
        return in.limit() >= BYTES && in.slice(0, 4).equals(US_ASCII.encode(MAGIC)) ? in.getChar(4) : 0;
    }

    public ByteBuffer encode() {
        return ByteBuffer.allocate(BYTES)
                .order(LITTLE_ENDIAN)
                .put(MAGIC.getBytes(US_ASCII))
                .putShort((short) version)
                .putShort((short) topicLength)
                .put(Arrays.copyOf(topicPrefix.getBytes(US_ASCII), TOPIC_BYTES))
                .putInt(partition)
                .flip();
    }
}
