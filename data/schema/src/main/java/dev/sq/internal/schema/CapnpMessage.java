package dev.sq.internal.schema;

import static java.util.Objects.requireNonNullElse;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Follows the pointers of a Cap'n Proto message, and checks each against its segment and a budget.
 *
 * <pre>
 * bits    0-1  2-31                               32-63
 * struct  0    signed words from the next word    u16 data words, u16 pointers
 * list    1    the same                           u3 element size, u29 elements or words
 * far     2    u1 pad has two words, u29 its word  segment
 * </pre>
 */
final class CapnpMessage {
    private static final int STRUCT = 0;
    private static final int LIST = 1;
    private static final int FAR = 2;
    private static final int POINTER_ELEMENTS = 6;
    private static final int STRUCT_ELEMENTS = 7;

    /** Room for some Voids and empty structs, which take no words of their own. */
    private static final int FREE_WORDS = 256;

    /** A struct, or one element of any list. Its pointers follow its data. */
    record Part(int segment, long firstBit, int dataBits, int pointers) {
        static final Part EMPTY = new Part(0, 0, 0, 0);
    }

    record Elements(Part first, int count) {
        Part get(int index) {
            long stepBits = first.dataBits + (long) first.pointers * Long.SIZE;
            return new Part(first.segment, first.firstBit + index * stepBits, first.dataBits, first.pointers);
        }
    }

    /** Where a pointer leads, and the word that describes what is there. */
    private record Target(int segment, long word, long pointer) {}

    private final byte[] array;
    private final ByteBuffer bytes;
    private final int[] starts;
    private long wordsLeft;

    CapnpMessage(CapnpFraming framing) {
        array = framing.bytes;
        bytes = ByteBuffer.wrap(array).order(ByteOrder.LITTLE_ENDIAN);
        starts = framing.starts;
        wordsLeft = FREE_WORDS + 2L * starts[starts.length - 1];
    }

    Part root() throws Mismatch {
        return requireNonNullElse(struct(new Part(0, (long) starts[0] * Long.SIZE, 0, 1), 0), Part.EMPTY);
    }

    /** What lies beyond a struct's data is zero, since an earlier version of the schema wrote it. */
    long bits(Part part, int offset, int width) {
        if (width == 0 || offset + width > part.dataBits) {
            return 0;
        }
        long bit = part.firstBit + offset;
        int at = (int) (bit / Byte.SIZE);
        return switch (width) {
            case 1 -> bytes.get(at) >> (bit % Byte.SIZE) & 1;
            case Byte.SIZE -> bytes.get(at) & 0xFF;
            case Short.SIZE -> bytes.getChar(at);
            case Integer.SIZE -> bytes.getInt(at);
            default -> bytes.getLong(at);
        };
    }

    @Nullable
    Part struct(Part holder, int index) throws Mismatch {
        Target target = follow(holder, index, STRUCT);
        if (target == null) {
            return null;
        }
        Part struct = sizedBy(target.pointer, target.segment, target.word);
        claim(target, words(struct));
        return struct;
    }

    @Nullable
    Elements list(Part holder, int index) throws Mismatch {
        Target target = follow(holder, index, LIST);
        if (target == null) {
            return null;
        }
        int size = (int) (target.pointer >>> 32) & 7;
        int count = (int) (target.pointer >>> 35);
        Part first;
        if (size == STRUCT_ELEMENTS) {
            long words = count;
            claim(target, words + 1);
            long tag = word(target.word);
            first = sizedBy(tag, target.segment, target.word + 1);
            count = (int) tag >>> 2;
            if ((tag & 3) != STRUCT || count * words(first) > words) {
                throw Mismatch.expected("a list whose elements fit within it");
            }
        } else {
            int dataBits = size == POINTER_ELEMENTS ? 0 : size < 2 ? size : Byte.SIZE << (size - 2);
            first = new Part(target.segment, target.word * Long.SIZE, dataBits, size == POINTER_ELEMENTS ? 1 : 0);
            claim(target, size == POINTER_ELEMENTS ? count : Math.ceilDiv((long) count * dataBits, Long.SIZE));
        }
        if (first.dataBits == 0 && first.pointers == 0) {
            spend(count);
        }
        return new Elements(first, count);
    }

    @Nullable
    Object blob(Part holder, int index, boolean isText) throws Mismatch {
        Elements list = list(holder, index);
        if (list == null) {
            return null;
        }
        int start = (int) (list.first.firstBit / Byte.SIZE);
        if (list.first.dataBits != Byte.SIZE
                || (isText && (list.count == 0 || bytes.get(start + list.count - 1) != 0))) {
            throw Mismatch.expected(isText ? "text" : "data");
        }
        return isText
                ? Utf8.decode(array, start, list.count - 1)
                : Arrays.copyOfRange(array, start, start + list.count);
    }

    private @Nullable Target follow(Part holder, int index, int kind) throws Mismatch {
        long at = (holder.firstBit + holder.dataBits) / Long.SIZE + index;
        if (index >= holder.pointers || word(at) == 0) {
            return null;
        }
        Target target = near(holder.segment, at);
        if ((target.pointer & 3) == FAR) {
            boolean isDouble = (target.pointer & 4) != 0;
            Target pad = far(target.pointer, 0);
            claim(pad, isDouble ? 2 : 1);
            if (!isDouble && word(pad.word) == 0) {
                return null;
            }
            target = isDouble && (word(pad.word) & 7) == FAR
                    ? far(word(pad.word), word(pad.word + 1))
                    : near(pad.segment, pad.word);
        }
        if ((target.pointer & 3) != kind) {
            throw Mismatch.expected(kind == STRUCT ? "a pointer to a struct" : "a pointer to a list, text or data");
        }
        return target;
    }

    private Target near(int segment, long at) {
        long pointer = word(at);
        return new Target(segment, at + 1 + ((int) pointer >> 2), pointer);
    }

    private Target far(long pointer, long description) throws Mismatch {
        long segment = pointer >>> 32;
        if (segment >= starts.length - 1) {
            throw outOfBounds();
        }
        return new Target((int) segment, starts[(int) segment] + ((pointer & 0xFFFF_FFFFL) >>> 3), description);
    }

    private static Part sizedBy(long pointer, int segment, long word) {
        return new Part(
                segment, word * Long.SIZE, ((int) (pointer >>> 32) & 0xFFFF) * Long.SIZE, (int) (pointer >>> 48));
    }

    private static long words(Part struct) {
        return (long) struct.dataBits / Long.SIZE + struct.pointers;
    }

    private void claim(Target target, long words) throws Mismatch {
        if (target.word < starts[target.segment] || target.word + words > starts[target.segment + 1]) {
            throw outOfBounds();
        }
        spend(words);
    }

    /** Many pointers may lead to the same words, so a small message could stand for a vast one. */
    private void spend(long words) throws Mismatch {
        wordsLeft -= words;
        if (wordsLeft < 0) {
            throw new Mismatch("the event stands for too many values for its size");
        }
    }

    private long word(long index) {
        return index < starts[starts.length - 1] ? bytes.getLong((int) index * Long.BYTES) : 0;
    }

    private static Mismatch outOfBounds() {
        return Mismatch.expected("a pointer that stays within its segment");
    }
}
