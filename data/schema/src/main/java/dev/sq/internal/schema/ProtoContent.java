package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import dev.sq.internal.schema.Shape.Composite;
import dev.sq.internal.schema.Shape.Dictionary;
import dev.sq.internal.schema.Shape.Enumeration;
import dev.sq.internal.schema.Shape.Sequence;
import dev.sq.internal.schema.Shape.Single;
import dev.sq.internal.schema.Shape.Wrapped;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads an event's content from binary Protobuf. A message that occurs twice is merged, so values are first gathered, and
 * defaults and checks wait until the end.
 */
final class ProtoContent {
    private static final int NANOS_PER_SECOND = 1_000_000_000;

    /** The fields of a Timestamp, a wrapper or a map's entry, numbered from 1. */
    private static final int FIRST = 1;

    private static final int SECOND = 2;
    private static final Shape SECONDS = new Single(Primitive.INT64);
    private static final Shape NANOS = new Single(Primitive.INT32);

    private final CodedInputStream input;
    private final Rows rows;

    private ProtoContent(byte[] value, Rows rows) {
        input = CodedInputStream.newInstance(value);
        input.setRecursionLimit(JsonText.MAX_DEPTH);
        this.rows = rows;
    }

    static @Nullable Object[] read(byte[] value, Composite root, Rows rows) throws Mismatch {
        ProtoContent content = new ProtoContent(value, rows);
        @Nullable Object[] row = content.rows.blank(root);
        try {
            content.gatherFields(root, row);
        } catch (IOException _) {
            throw Mismatch.expected("a JSON object or a Protobuf message");
        }
        content.completeFields(root, row);
        return row;
    }

    private void gatherFields(Composite composite, @Nullable Object[] row) throws IOException, Mismatch {
        for (int tag = input.readTag(); tag != 0; tag = input.readTag()) {
            Integer index = composite.indexByNumber().get(WireFormat.getTagFieldNumber(tag));
            if (index == null) {
                skip(tag);
                continue;
            }
            Member member = composite.members().get(index);
            if (member.slot().isInUnion() && row[index] == null) {
                composite.unions().get(member.slot().union()).forEach(other -> row[other] = null);
            }
            try {
                row[index] = gather(member.shape(), WireFormat.getTagWireType(tag), row[index]);
            } catch (Mismatch mismatch) {
                throw mismatch.inField(member.name());
            } catch (IOException _) {
                throw Mismatch.expected("a whole value in Protobuf's encoding").inField(member.name());
            }
        }
    }

    private Object gather(Shape shape, int wireType, @Nullable Object earlier) throws IOException, Mismatch {
        if (shape instanceof Sequence sequence) {
            return gatherElements(sequence.element(), wireType, earlier == null ? new ArrayList<>() : asList(earlier));
        } else if (wireType != wireType(shape)) {
            throw Mismatch.expected("the wire type of the declared type");
        }
        return switch (shape) {
            case Single single ->
                single.primitive() == Primitive.TIMESTAMP
                        ? gatherPair(SECONDS, NANOS, earlier)
                        : scalar(single.primitive());
            case Enumeration enumeration -> enumeration.nameOf(input.readEnum());
            case Wrapped wrapped -> gatherPair(new Single(wrapped.primitive()), null, earlier);
            case Dictionary dictionary ->
                gatherEntry(dictionary, earlier == null ? new LinkedHashMap<>() : asMap(earlier));
            case Composite composite -> {
                @Nullable Object[] row = earlier == null ? rows.blank(composite) : (Object[]) earlier;
                int outer = input.pushLimit(input.readRawVarint32());
                gatherFields(composite, row);
                input.popLimit(outer);
                yield row;
            }
            case Sequence _ -> throw new IllegalStateException("handled above");
        };
    }

    private Object gatherElements(Shape element, int wireType, List<@Nullable Object> list)
            throws IOException, Mismatch {
        try {
            if (wireType == WireFormat.WIRETYPE_LENGTH_DELIMITED && wireType != wireType(element)) {
                int outer = input.pushLimit(input.readRawVarint32());
                while (!input.isAtEnd()) {
                    rows.hold(1);
                    list.add(gather(element, wireType(element), null));
                }
                input.popLimit(outer);
            } else {
                rows.hold(1);
                list.add(complete(element, gather(element, wireType, null)));
            }
        } catch (Mismatch mismatch) {
            throw mismatch.inElement(list.size());
        }
        return list;
    }

    private Object gatherEntry(Dictionary dictionary, Map<String, @Nullable Object> map) throws IOException, Mismatch {
        try {
            rows.hold(Rows.VALUES_PER_ENTRY);
            Shape key = new Single(dictionary.key());
            @Nullable Object[] entry = gatherPair(key, dictionary.value(), null);
            map.put(complete(key, entry[0]).toString(), complete(dictionary.value(), entry[1]));
        } catch (Mismatch mismatch) {
            throw mismatch.inEntry();
        }
        return map;
    }

    private @Nullable Object[] gatherPair(Shape first, @Nullable Shape second, @Nullable Object earlier)
            throws IOException, Mismatch {
        @Nullable Object[] pair = earlier == null ? new Object[2] : (Object[]) earlier;
        int outer = input.pushLimit(input.readRawVarint32());
        for (int tag = input.readTag(); tag != 0; tag = input.readTag()) {
            int number = WireFormat.getTagFieldNumber(tag);
            Shape shape = number == FIRST ? first : number == SECOND ? second : null;
            if (shape == null) {
                skip(tag);
            } else {
                pair[number - 1] = gather(shape, WireFormat.getTagWireType(tag), pair[number - 1]);
            }
        }
        input.popLimit(outer);
        return pair;
    }

    private Object scalar(Primitive primitive) throws IOException {
        return switch (primitive) {
            case TEXT -> input.readStringRequireUtf8();
            case BYTES -> input.readByteArray();
            case BOOL -> input.readBool();
            case SINT32 -> input.readSInt32();
            case SINT64 -> input.readSInt64();
            case FLOAT, FIXED32, SFIXED32 -> primitive.fromBits(input.readRawLittleEndian32());
            case DOUBLE, FIXED64, SFIXED64 -> primitive.fromBits(input.readRawLittleEndian64());
            default -> primitive.fromBits(input.readRawVarint64());
        };
    }

    private static int wireType(Shape shape) {
        if (!(shape instanceof Single single)) {
            return shape instanceof Enumeration ? WireFormat.WIRETYPE_VARINT : WireFormat.WIRETYPE_LENGTH_DELIMITED;
        }
        return switch (single.primitive()) {
            case TEXT, BYTES, TIMESTAMP -> WireFormat.WIRETYPE_LENGTH_DELIMITED;
            case FLOAT, FIXED32, SFIXED32 -> WireFormat.WIRETYPE_FIXED32;
            case DOUBLE, FIXED64, SFIXED64 -> WireFormat.WIRETYPE_FIXED64;
            default -> WireFormat.WIRETYPE_VARINT;
        };
    }

    private void skip(int tag) throws IOException {
        if (!input.skipField(tag)) {
            throw new IOException("a group ends that never began");
        }
    }

    private void completeFields(Composite composite, @Nullable Object[] row) throws Mismatch {
        for (int index = 0; index < row.length; index++) {
            Member member = composite.members().get(index);
            try {
                row[index] = row[index] == null ? rows.absent(member) : complete(member.shape(), row[index]);
            } catch (Mismatch mismatch) {
                throw mismatch.inField(member.name());
            }
        }
    }

    /** Makes a value of what was gathered, or of nothing. Elements and entries are complete already. */
    private Object complete(Shape shape, @Nullable Object gathered) throws Mismatch {
        if (shape instanceof Composite composite) {
            @Nullable Object[] row = gathered == null ? rows.blank(composite) : (Object[]) gathered;
            completeFields(composite, row);
            return composite.valueOf(row);
        } else if (shape instanceof Wrapped wrapped) {
            return complete(new Single(wrapped.primitive()), gathered == null ? null : ((Object[]) gathered)[0]);
        } else if (shape instanceof Single single && single.primitive() == Primitive.TIMESTAMP) {
            return gathered == null ? 0L : timestamp((Object[]) gathered);
        }
        return gathered == null ? requireNonNull(ProtoSchema.zero(shape)) : gathered;
    }

    private long timestamp(@Nullable Object[] pair) throws Mismatch {
        int nanos = (Integer) complete(NANOS, pair[1]);
        Long micros = Times.micros((Long) complete(SECONDS, pair[0]), nanos / 1_000);
        if (micros == null || nanos < 0 || nanos >= NANOS_PER_SECOND) {
            throw Mismatch.expected("a time in the years 1 to 9999");
        }
        return micros;
    }

    @SuppressWarnings("unchecked") // Only gatherElements puts a value in a repeated field.
    private static List<@Nullable Object> asList(Object gathered) {
        return (List<@Nullable Object>) gathered;
    }

    @SuppressWarnings("unchecked") // Only gatherEntry puts a value in a map field.
    private static Map<String, @Nullable Object> asMap(Object gathered) {
        return (Map<String, @Nullable Object>) gathered;
    }
}
