package dev.sq.internal.record;

import static dev.sq.internal.record.BatchLayout.ATTRIBUTES_AT;
import static dev.sq.internal.record.BatchLayout.HEADER_BYTES;
import static dev.sq.internal.record.BatchLayout.NONE;
import static dev.sq.internal.record.InvalidBatchException.malformed;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.InvalidBatchException.Kind;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Arrays;
import java.util.Optional;

/**
 * The one gate for batches of format 2 that clients have built. It looks at every record, so that the log need only check the
 * CRC from then on, and so that no reader meets a batch that it cannot read. For one thread at a time.
 */
public final class BatchValidator {
    private static final byte[] DEAD_LETTER_ORIGIN = Protocol.DEAD_LETTER_ORIGIN.getBytes(UTF_8);

    private final BatchLimits limits;
    private final Decompressor decompressor;
    private long messageBytes;
    private boolean hasDeadLetters;

    /** @param decompressor its limit is how large a batch's records may be once they are expanded */
    public BatchValidator(BatchLimits limits, Decompressor decompressor) {
        this.limits = limits;
        this.decompressor = decompressor;
    }

    /** How many bytes have been expanded so far, for batches that were refused too. */
    public long expandedBytes() {
        return decompressor.expandedBytes();
    }

    /**
     * Checks exactly one batch. The result usually shares its bytes, whose header is put in the form that the log keeps.
     *
     * @param nowMillis the time for messages that have none
     */
    public RecordBatch validate(ByteBuffer sent, long nowMillis) throws InvalidBatchException {
        ByteBuffer batch = sent.slice();
        checkHeader(batch);
        ByteBuffer checksummed = batch.slice(ATTRIBUTES_AT, HEADER_BYTES - ATTRIBUTES_AT);
        ByteBuffer asSent = ByteBuffer.allocate(checksummed.limit()).put(0, checksummed, 0, checksummed.limit());
        normalizeHeader(batch);

        long maxTimestamp = NONE;
        boolean lacksTimes = false;
        hasDeadLetters = false;
        Format2Records record = records(batch);
        while (record.advance()) {
            checkRecord(record);
            maxTimestamp = Math.max(maxTimestamp, record.timestampMillis());
            lacksTimes |= record.timestampMillis() == NONE;
        }
        if (maxTimestamp == NONE) {
            // Records count their time from the header's, so all get one without being compressed again.
            batch.putLong(
                    BatchLayout.FIRST_TIMESTAMP_AT, batch.getLong(BatchLayout.FIRST_TIMESTAMP_AT) - NONE + nowMillis);
            maxTimestamp = nowMillis;
        } else if (lacksTimes) {
            return withTimes(batch, nowMillis);
        }
        if (hasDeadLetters) {
            batch.putShort(ATTRIBUTES_AT, (short) (batch.getShort(ATTRIBUTES_AT) | BatchLayout.DEAD_LETTERS));
        }
        // Some clients leave this unset, and a search by time relies on it.
        batch.putLong(BatchLayout.MAX_TIMESTAMP_AT, maxTimestamp);
        if (!checksummed.equals(asSent)) {
            BatchLayout.putChecksum(batch, 0, batch.limit());
        }
        return new RecordBatch(
                SegmentFormat.V2, batch, batch.getInt(BatchLayout.COUNT_AT), BatchLayout.producer(batch, 0));
    }

    private void checkHeader(ByteBuffer batch) throws InvalidBatchException {
        if (batch.limit() < HEADER_BYTES
                || batch.get(BatchLayout.MAGIC_AT) != BatchLayout.MAGIC
                || batch.getInt(BatchLayout.LENGTH_AT) != batch.limit() - BatchLayout.LEADER_EPOCH_AT) {
            throw new InvalidBatchException(Kind.MALFORMED, "a partition takes exactly one record batch, of format 2");
        }
        if (batch.limit() > BatchLayout.MAX_BYTES) {
            throw new InvalidBatchException(Kind.TOO_LARGE, "a batch has at most " + BatchLayout.MAX_BYTES + " bytes");
        }
        if (batch.getInt(BatchLayout.CRC_AT) != BatchLayout.checksum(batch, 0, batch.limit())) {
            throw new InvalidBatchException(Kind.CORRUPT, "the batch's CRC does not match");
        }
        int attributes = batch.getShort(ATTRIBUTES_AT);
        if ((attributes & BatchLayout.TRANSACTION_MASK) != 0) {
            throw new InvalidBatchException(Kind.TRANSACTIONAL, "SQ has no transactions");
        }
        if (!Codec.isKnown(attributes & BatchLayout.CODEC_MASK)) {
            throw new InvalidBatchException(
                    Kind.UNKNOWN_CODEC, "the batch's compression is none of gzip, snappy, lz4 and zstd");
        }
        int count = batch.getInt(BatchLayout.COUNT_AT);
        if (count < 1 || count != batch.getInt(BatchLayout.LAST_OFFSET_DELTA_AT) + 1L) {
            throw new InvalidBatchException(
                    Kind.MALFORMED, "the batch is empty, or its count does not match its offsets");
        }
        checkLimits(count - 1, 0, 0);
    }

    /** Clears what only a broker may set, and gives the several ways in which clients say "no producer" one form. */
    private static void normalizeHeader(ByteBuffer batch) throws InvalidBatchException {
        batch.putLong(0, 0).putInt(BatchLayout.LEADER_EPOCH_AT, NONE).putShort(ATTRIBUTES_AT, (short)
                (batch.getShort(ATTRIBUTES_AT) & BatchLayout.CODEC_MASK));
        if (batch.getLong(BatchLayout.PRODUCER_ID_AT) < 0) {
            BatchLayout.putProducer(batch, 0, null);
        } else if (batch.getInt(BatchLayout.SEQUENCE_AT) < 0 || batch.getShort(BatchLayout.PRODUCER_EPOCH_AT) < 0) {
            throw malformed("its producer has no sequence or no epoch");
        }
    }

    private Format2Records records(ByteBuffer batch) {
        return new Format2Records(batch, 0, Long.MAX_VALUE, decompressor);
    }

    private void checkRecord(Format2Records record) throws InvalidBatchException {
        if (record.timestampMillis() < NONE) {
            throw new InvalidBatchException(Kind.BAD_TIMESTAMP, "a timestamp cannot be negative");
        }
        messageBytes = (long) Math.max(0, record.keyLength()) + Math.max(0, record.valueLength());
        if (record.headerCount() > 0) {
            record.forEachHeader((keyAt, keyLength, valueAt, valueLength) -> {
                checkHeaderKey(record.array(), keyAt, keyLength);
                hasDeadLetters |= keyLength == DEAD_LETTER_ORIGIN.length
                        && Arrays.equals(record.array(), keyAt, keyAt + keyLength, DEAD_LETTER_ORIGIN, 0, keyLength);
                messageBytes += Protocol.HEADER_OVERHEAD_BYTES + keyLength + Math.max(0, valueLength);
            });
        }
        checkLimits(0, messageBytes, record.headerCount());
    }

    private static void checkHeaderKey(byte[] bytes, int at, int length) throws InvalidBatchException {
        if (length > Protocol.MAX_HEADER_KEY_BYTES) {
            throw malformed("a header's key is over " + Protocol.MAX_HEADER_KEY_BYTES + " bytes");
        }
        int highBits = 0;
        for (int i = at; i < at + length; i++) {
            highBits |= bytes[i];
        }
        if (highBits < 0) {
            try {
                UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes, at, length));
            } catch (CharacterCodingException e) {
                throw malformed("a header's key is not UTF-8");
            }
        }
    }

    private void checkLimits(int number, long sizeBytes, int headers) throws InvalidBatchException {
        Optional<String> excess = limits.excess(number, sizeBytes, headers);
        if (excess.isPresent()) {
            throw new InvalidBatchException(Kind.TOO_LARGE, excess.get());
        }
    }

    private RecordBatch withTimes(ByteBuffer batch, long nowMillis) throws InvalidBatchException {
        Format2Builder builder = new Format2Builder(batch.limit());
        for (Format2Records record = records(batch); record.advance(); ) {
            long timestamp = record.timestampMillis() == NONE ? nowMillis : record.timestampMillis();
            builder.add(timestamp, record.key(), record.value(), record.headers());
        }
        return builder.build(BatchLayout.producer(batch, 0), Codec.of(batch.getShort(ATTRIBUTES_AT)));
    }
}
