package dev.sq.internal.schema;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * The segments of one Cap'n Proto message.
 *
 * <pre>
 * u32 segments - 1 | u32 words of each segment | padding to a word | the segments
 * </pre>
 */
final class CapnpFraming {
    private static final int MAX_SEGMENTS = 512;

    /** Two packed bytes can stand for 256 words of zeros. */
    private static final int MAX_UNPACKED_RATIO = 32;

    /** The buffer that grows, and the texts that are taken from it. */
    private static final int COPIES_OF_UNPACKED = 3;

    private static final int FREE_UNPACKED_BYTES = 16 * 1024;

    final byte[] bytes;

    /** The word at which each segment starts, and last the one after the message. */
    final int[] starts;

    private CapnpFraming(byte[] bytes, int[] starts) {
        this.bytes = bytes;
        this.starts = starts;
    }

    /** The table must account for every byte, which tells a plain message from a packed one. */
    static CapnpFraming of(byte[] value, long maxHeapBytes) throws Mismatch {
        CapnpFraming framing = plain(value);
        framing = framing == null ? plain(unpack(value, maxHeapBytes)) : framing;
        if (framing == null) {
            throw notAMessage();
        }
        return framing;
    }

    private static @Nullable CapnpFraming plain(byte[] value) {
        ByteBuffer bytes = ByteBuffer.wrap(value).order(ByteOrder.LITTLE_ENDIAN);
        int words = value.length / Long.BYTES;
        if (words < 2
                || value.length % Long.BYTES != 0
                || Integer.compareUnsigned(bytes.getInt(0), Math.min(MAX_SEGMENTS, words)) >= 0) {
            return null;
        }
        int segments = bytes.getInt(0) + 1;
        int[] starts = new int[segments + 1];
        starts[0] = segments / 2 + 1;
        for (int segment = 0; segment < segments; segment++) {
            int size = bytes.getInt(Integer.BYTES * (segment + 1));
            if (size < 0 || size > words - starts[segment]) {
                return null;
            }
            starts[segment + 1] = starts[segment] + size;
        }
        return starts[segments] == words && starts[1] > starts[0] ? new CapnpFraming(value, starts) : null;
    }

    /** A tag has a bit for each byte of a word that is not zero. 0x00 and 0xFF are followed by a count of like words. */
    private static byte[] unpack(byte[] packed, long maxHeapBytes) throws Mismatch {
        long limit = FREE_UNPACKED_BYTES + (long) MAX_UNPACKED_RATIO * packed.length;
        ByteArrayOutputStream plain = new ByteArrayOutputStream();
        byte[] word = new byte[Long.BYTES];
        for (int at = 0; at < packed.length; ) {
            int tag = packed[at++] & 0xFF;
            boolean hasRun = tag == 0 || tag == 0xFF;
            if (packed.length - at < Integer.bitCount(tag) + (hasRun ? 1 : 0)) {
                throw notAMessage();
            }
            for (int index = 0; index < word.length; index++) {
                word[index] = (tag >> index & 1) == 0 ? 0 : packed[at++];
            }
            plain.writeBytes(word);
            int runBytes = hasRun ? (packed[at++] & 0xFF) * Long.BYTES : 0;
            if (tag == 0) {
                plain.writeBytes(new byte[runBytes]);
            } else if (runBytes <= packed.length - at) {
                plain.write(packed, at, runBytes);
                at += runBytes;
            } else {
                throw notAMessage();
            }
            if (plain.size() > limit) {
                throw Mismatch.expected("a message that unpacks to at most " + MAX_UNPACKED_RATIO + " times its size");
            } else if (plain.size() > maxHeapBytes / COPIES_OF_UNPACKED) {
                throw Rows.tooLargeForTheHeap();
            }
        }
        return plain.toByteArray();
    }

    private static Mismatch notAMessage() {
        return Mismatch.expected("a JSON object or one whole Cap'n Proto message");
    }
}
