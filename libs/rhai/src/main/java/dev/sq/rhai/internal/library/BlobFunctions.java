package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.BLOB;
import static dev.sq.rhai.internal.library.Type.FLOAT;
import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.library.Type.INT_OR_BYTE;
import static dev.sq.rhai.internal.library.Type.STRING;
import static dev.sq.rhai.internal.library.Type.TEXT;
import static dev.sq.rhai.internal.value.Unit.UNIT;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Operators;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.BlobValue;
import dev.sq.rhai.internal.value.Span;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** The functions that only blobs have. */
final class BlobFunctions {
    private BlobFunctions() {}

    static void addTo(Definitions library) {
        library.addRaw("blob", List.of(), (frame, values) -> filled(frame, 0, 0));
        library.add("blob", INT, (frame, length) -> filled(frame, length, 0));
        library.add("blob", INT, INT, BlobFunctions::filled);
        library.add("as_string", BLOB, (frame, blob) -> Operators.join(frame.run, "", blob.toText()));
        library.add("to_array", BLOB, (frame, blob) -> {
            frame.run.charge(blob.size());
            frame.run.memory.addElements(blob.size());
            return new ArrayValue(
                    IntStream.range(0, blob.size()).mapToObj(blob::get).toArray());
        });
        library.add("contains", BLOB, INT_OR_BYTE, (frame, blob, value) -> {
            frame.run.chargeText(blob.size());
            return IntStream.range(0, blob.size()).anyMatch(index -> blob.get(index) == (value & 0xff));
        });

        Definitions mutating = library.mutating();
        mutating.add("append", BLOB, TEXT, (frame, blob, text) -> {
            Operators.extend(frame.run, blob, text);
            return UNIT;
        });
        mutating.ranged(
                "write_utf8",
                BLOB,
                STRING,
                (frame, blob, start, count, text) -> write(frame, blob, start, count, text.getBytes(UTF_8)));
        mutating.ranged("write_ascii", BLOB, STRING, (frame, blob, start, count, text) -> {
            frame.run.chargeText(text.length());
            return write(
                    frame,
                    blob,
                    start,
                    count,
                    text.replaceAll("[^\\x00-\\x7f]", "").getBytes(UTF_8));
        });
        addNumbers(library, "le", ByteOrder.LITTLE_ENDIAN);
        addNumbers(library, "be", ByteOrder.BIG_ENDIAN);
    }

    /** A number is eight bytes in the given order. A shorter part of the blob has the first of them. */
    private static void addNumbers(Definitions library, String name, ByteOrder order) {
        library.ranged(
                "parse_" + name + "_int",
                BLOB,
                (frame, blob, start, count) ->
                        read(blob, start, count).order(order).getLong());
        library.ranged(
                "parse_" + name + "_float",
                BLOB,
                (frame, blob, start, count) ->
                        read(blob, start, count).order(order).getDouble());
        library.mutating()
                .ranged(
                        "write_" + name,
                        BLOB,
                        INT,
                        (frame, blob, start, count, number) -> write(
                                frame,
                                blob,
                                start,
                                count,
                                ByteBuffer.allocate(Long.BYTES)
                                        .order(order)
                                        .putLong(number)
                                        .array()));
        library.mutating()
                .ranged(
                        "write_" + name,
                        BLOB,
                        FLOAT,
                        (frame, blob, start, count, number) -> write(
                                frame,
                                blob,
                                start,
                                count,
                                ByteBuffer.allocate(Long.BYTES)
                                        .order(order)
                                        .putDouble(number)
                                        .array()));
    }

    private static BlobValue filled(Frame frame, long length, long value) {
        frame.run.growSequence(new BlobValue(new byte[0]), Math.max(length, 0));
        byte[] bytes = new byte[(int) Math.max(length, 0)];
        Arrays.fill(bytes, (byte) value);
        return new BlobValue(bytes);
    }

    private static ByteBuffer read(BlobValue blob, long start, long count) {
        Span span = Span.of(blob.size(), start, Math.min(count, Long.BYTES));
        return ByteBuffer.wrap(Arrays.copyOf(blob.slice(span.from(), span.to()).toBytes(), Long.BYTES));
    }

    private static Object write(Frame frame, BlobValue blob, long start, long count, byte[] bytes) {
        frame.run.chargeText(bytes.length);
        Span span = Span.of(blob.size(), start, Math.min(count, bytes.length));
        for (int index = 0; index < span.length(); index++) {
            blob.set(span.from() + index, bytes[index]);
        }
        return UNIT;
    }
}
