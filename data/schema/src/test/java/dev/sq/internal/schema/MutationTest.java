package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.parse;
import static dev.sq.internal.schema.Fixtures.resource;
import static dev.sq.internal.schema.Fixtures.sample;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Damages schemas and events at random. {@code -Dmutations=N} runs longer. */
class MutationTest {
    private static final int ROUNDS = Integer.getInteger("mutations", 3_000);

    @ParameterizedTest
    @ValueSource(strings = {"order.capnp", "order.proto", "order.json"})
    void aDamagedSchemaIsReadOrRefusedWithItsLine(String file) {
        Schema original = sample(file);
        byte[] event = resource(file + ".json");
        Random random = new Random(1);
        for (int round = 0; round < ROUNDS; round++) {
            String text = withWordsChanged(original.source().text(), random);
            Schema schema;
            try {
                schema = parse(file, text, "");
            } catch (SchemaException refusal) {
                assertThat(refusal).hasMessageMatching("(?s)" + file + ":\\d+: .*");
                continue;
            } catch (RuntimeException failure) {
                throw new AssertionError(text, failure);
            }
            readOrRefuse(schema, event);
            try {
                schema.checkFollows(original);
            } catch (SchemaException refusal) {
                assertThat(refusal).hasMessageContaining("; ");
            }
        }
    }

    @ParameterizedTest
    @CsvSource({
        "capnp, json",
        "capnp, bin",
        "capnp, packed.bin",
        "capnp, segments.bin",
        "proto, json",
        "proto, bin",
        "json, json"
    })
    void aDamagedEventIsReadOrRefusedWithoutItsValues(String language, String encoding) {
        Schema schema = sample("order." + language);
        byte[] event = resource("order." + language + "." + encoding);
        String envelope = """
                {"event": "e", "sequence": 1, "metadata": {"published": "2024-01-01T00:00:00.5+01:00", "domain": "secret"}, "content": %s}""".formatted(new String(event, UTF_8));
        Random random = new Random(2);
        for (int round = 0; round < ROUNDS; round++) {
            readOrRefuse(schema, withBytesChanged(event, random));
            if (encoding.equals("json")) {
                readOrRefuse(schema, withWordsChanged(envelope, random).getBytes(UTF_8));
            }
        }
    }

    private static void readOrRefuse(Schema schema, byte[] value) {
        try {
            assertFits(new EventReader(_ -> schema).read(value, "e").content(), schema.root());
        } catch (InvalidEventException refusal) {
            assertThat(refusal).hasNoCause().hasMessageNotContainingAny("secre", "ecret", "44674");
        } catch (RuntimeException failure) {
            throw new AssertionError(HexFormat.of().formatHex(value), failure);
        }
    }

    private static void assertFits(Object value, Type type) {
        if (value == null) {
            return;
        }
        switch (type) {
            case Type.ListOf list -> ((List<?>) value).forEach(element -> assertFits(element, list.element()));
            case Type.MapOf map -> ((Map<?, ?>) value).values().forEach(element -> assertFits(element, map.value()));
            case Type.Struct struct ->
                IntStream.range(0, struct.fields().size())
                        .forEach(index -> assertFits(
                                ((Object[]) value)[index],
                                struct.fields().get(index).type()));
            case Type.Scalar scalar ->
                assertThat(value)
                        .isInstanceOf(
                                switch (scalar) {
                                    case BOOLEAN -> Boolean.class;
                                    case INT, DATE -> Integer.class;
                                    case LONG, TIMESTAMP -> Long.class;
                                    case UNSIGNED_LONG -> BigDecimal.class;
                                    case FLOAT -> Float.class;
                                    case DOUBLE -> Double.class;
                                    case TEXT, JSON -> String.class;
                                    case BYTES -> byte[].class;
                                });
        }
    }

    private static byte[] withBytesChanged(byte[] original, Random random) {
        byte[] bytes =
                Arrays.copyOf(original, random.nextInt(10) == 0 ? random.nextInt(1, original.length) : original.length);
        for (int changes = random.nextInt(1, 4); changes > 0; changes--) {
            int at = random.nextInt(bytes.length);
            bytes[at] = (byte) (random.nextBoolean() ? random.nextInt() : bytes[at] ^ (1 << random.nextInt(8)));
        }
        return bytes;
    }

    private static String withWordsChanged(String original, Random random) {
        List<String> words = new ArrayList<>(List.of(original.splitWithDelimiters("\"[^\"]*\"|\\w+|\\S", 0)));
        words.removeIf(String::isEmpty);
        List<String> odd = List.of(
                "", "null", "true", "[]", "{}", "-1", "1e99999999999", "99999999999999999999", "\"\"", "\\", "\"");
        for (int changes = random.nextInt(1, 3); changes > 0; changes--) {
            List<String> from = random.nextInt(3) == 0 ? odd : words;
            words.set(random.nextInt(words.size()), from.get(random.nextInt(from.size())));
        }
        return String.join("", words);
    }
}
