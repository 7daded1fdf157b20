package dev.sq.internal.record;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The bytes of a batch in format 2, which is version 2 of Kafka's record batch. All numbers are big-endian.
 *
 * <pre>
 * base offset        i64
 * length             i32   of everything after it
 * leader epoch       i32   always -1 in the log
 * magic              i8    2
 * crc32c             u32   over everything after it
 * attributes         i16   the codec is in the lowest three bits; see also DEAD_LETTERS
 * last offset delta  i32
 * first timestamp    i64
 * max timestamp      i64
 * producer id        i64
 * producer epoch     i16
 * first sequence     i32   -1 without a producer
 * record count       i32
 * records                  compressed by the codec
 * </pre>
 *
 * The CRC leaves out the leader epoch, so the log stores none: damage to it would go unnoticed, and after a restore it would
 * name an epoch of another cluster. SQ's own producers have 64-bit ids and long sequences. Their batches have a negative
 * producer epoch, whose lower 15 bits are the high bits of the sequence.
 */
public final class BatchLayout {
    public static final int LENGTH_AT = 8;
    public static final int LEADER_EPOCH_AT = 12;
    public static final int MAGIC_AT = 16;
    public static final int CRC_AT = 17;
    public static final int ATTRIBUTES_AT = 21;
    public static final int LAST_OFFSET_DELTA_AT = 23;
    static final int FIRST_TIMESTAMP_AT = 27;
    static final int MAX_TIMESTAMP_AT = 35;
    static final int PRODUCER_ID_AT = 43;
    static final int PRODUCER_EPOCH_AT = 51;
    static final int SEQUENCE_AT = 53;
    static final int COUNT_AT = 57;
    public static final int HEADER_BYTES = 61;

    /** No batch is larger, stored or expanded. A longer length is taken for damage, so that no flipped bit can exhaust the heap. */
    public static final int MAX_BYTES = 48 * 1024 * 1024;

    /** An absent id, epoch, sequence, timestamp or field. */
    public static final int NONE = -1;

    public static final byte MAGIC = 2;
    static final int CODEC_MASK = 0x07;
    static final int APPEND_TIME = 0x08;
    static final int TRANSACTION_MASK = 0x30;

    /**
     * SQ's own attribute, which Kafka's clients ignore: some record has the header that names a dead letter's origin. Any other
     * batch can go to a reader with few rights without being expanded. Only the builder and the validator set it.
     */
    static final int DEAD_LETTERS = 0x4000;

    private static final int LOW_SEQUENCE_BITS = Integer.SIZE - 1;

    private BatchLayout() {}

    /** Checks the counts and the codec of a batch whose CRC matches. Only its header need be in the buffer. */
    public static BatchCursor.Check checkFields(ByteBuffer bytes, int at) {
        int offsets = bytes.getInt(at + LAST_OFFSET_DELTA_AT) + 1;
        int records = bytes.getInt(at + COUNT_AT);
        if (offsets < 1 || records < 0 || records > offsets) {
            return BatchCursor.Check.BAD_HEADER;
        }
        return Codec.isKnown(bytes.getShort(at + ATTRIBUTES_AT) & CODEC_MASK)
                ? BatchCursor.Check.VALID
                : BatchCursor.Check.NEWER_FORMAT;
    }

    static long sizeAt(ByteBuffer bytes, int start) {
        return LEADER_EPOCH_AT + Integer.toUnsignedLong(bytes.getInt(start + LENGTH_AT));
    }

    /** Returns the CRC that the batch of {@code size} bytes at {@code start} should have. */
    static int checksum(ByteBuffer bytes, int start, int size) {
        CRC32C crc = new CRC32C();
        crc.update(bytes.slice(start + ATTRIBUTES_AT, size - ATTRIBUTES_AT));
        return (int) crc.getValue();
    }

    static void putChecksum(ByteBuffer bytes, int start, int size) {
        bytes.putInt(start + CRC_AT, checksum(bytes, start, size));
    }

    /** To the log, each epoch of a Kafka producer is a producer of its own. */
    static @Nullable ProducerStamp producer(ByteBuffer bytes, int start) {
        int sequence = bytes.getInt(start + SEQUENCE_AT);
        if (sequence < 0) {
            return null;
        }
        long id = bytes.getLong(start + PRODUCER_ID_AT);
        short epoch = bytes.getShort(start + PRODUCER_EPOCH_AT);
        return epoch >= 0
                ? new ProducerStamp(id << Short.SIZE | epoch, sequence)
                : new ProducerStamp(id, (long) (epoch & Short.MAX_VALUE) << LOW_SEQUENCE_BITS | sequence);
    }

    static void putProducer(ByteBuffer bytes, int start, @Nullable ProducerStamp producer) {
        if (producer == null) {
            bytes.putLong(start + PRODUCER_ID_AT, NONE);
            bytes.putShort(start + PRODUCER_EPOCH_AT, (short) NONE);
            bytes.putInt(start + SEQUENCE_AT, NONE);
            return;
        }
        long sequence = producer.firstSequence();
        if (sequence < 0 || sequence > ProducerStamp.MAX_SEQUENCE) {
            throw new IllegalArgumentException("the sequence " + sequence + " does not fit a batch");
        }
        bytes.putLong(start + PRODUCER_ID_AT, producer.producerId());
        bytes.putShort(start + PRODUCER_EPOCH_AT, (short) (Short.MIN_VALUE | sequence >>> LOW_SEQUENCE_BITS));
        bytes.putInt(start + SEQUENCE_AT, (int) (sequence & Integer.MAX_VALUE));
    }
}
