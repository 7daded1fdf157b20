package dev.sq.system;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.message.ApiMessageType;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.ByteBufferAccessor;
import org.apache.kafka.common.protocol.types.BoundField;
import org.apache.kafka.common.protocol.types.Schema;
import org.apache.kafka.common.protocol.types.Struct;
import org.apache.kafka.common.protocol.types.TaggedFields;
import org.apache.kafka.common.protocol.types.Type;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;

/** Makes well-formed requests of any kind from Kafka's schemas, filled with a few names and awkward numbers. */
final class KafkaSamples {
    private static final List<String> TEXTS = List.of("a", "a", "a", "b", "", "retention.ms", "@offsets", "1");
    private static final List<Long> NUMBERS =
            List.of(0L, 0L, 0L, 1L, 1L, 2L, -1L, -2L, 100L, Long.MAX_VALUE, Long.MIN_VALUE);

    private KafkaSamples() {}

    static ApiMessage of(ApiMessageType type, short version, Random random) {
        Struct struct = fill(type.requestSchemas()[version], random);
        ByteBuffer bytes = ByteBuffer.allocate(struct.sizeOf());
        struct.writeTo(bytes);
        ApiMessage request = type.newRequest();
        request.read(new ByteBufferAccessor(bytes.flip()), version);
        return request instanceof ProduceRequestData produce
                ? produce.setAcks((short) -1).setTransactionalId(null)
                : request;
    }

    private static Struct fill(Schema schema, Random random) {
        Struct struct = new Struct(schema);
        for (BoundField field : schema.fields()) {
            struct.set(field, value(field.def.type, random));
        }
        return struct;
    }

    private static Object value(Type type, Random random) {
        long number = NUMBERS.get(random.nextInt(NUMBERS.size()));
        if (type.isNullable() && random.nextInt(4) == 0) {
            return null;
        }
        if (type.isArray()) {
            return Stream.generate(() -> value(type.arrayElementType().orElseThrow(), random))
                    .limit(random.nextInt(1, 3))
                    .toArray();
        }
        return switch (type) {
            case Schema nested -> fill(nested, random);
            case TaggedFields _ -> new TreeMap<Integer, Object>();
            default ->
                switch (type.toString().replaceAll("COMPACT_|NULLABLE_", "")) {
                    case "BOOLEAN" -> random.nextBoolean();
                    case "INT8" -> (byte) number;
                    case "INT16" -> (short) number;
                    case "INT32" -> (int) number;
                    case "INT64" -> number;
                    case "UUID" -> new Uuid(0, number);
                    case "STRING" -> TEXTS.get(random.nextInt(TEXTS.size()));
                    case "BYTES" -> ByteBuffer.allocate(2);
                    case "RECORDS" -> MemoryRecords.withRecords(Compression.NONE, new SimpleRecord(1, new byte[1]));
                    default -> throw new AssertionError(type);
                };
        };
    }
}
