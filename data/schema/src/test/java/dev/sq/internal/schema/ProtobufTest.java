package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.parse;
import static dev.sq.internal.schema.Fixtures.proto;
import static dev.sq.internal.schema.Fixtures.reason;
import static dev.sq.internal.schema.Fixtures.resource;
import static dev.sq.internal.schema.Fixtures.row;
import static dev.sq.internal.schema.Fixtures.sample;
import static dev.sq.internal.schema.Fixtures.show;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.HexFormat;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ProtobufTest {
    private static final Schema ORDER = sample("order.proto");

    @Test
    void readsTheModel() {
        assertThat(show(ORDER))
                .isEqualTo(
                        "(user_id TEXT id, email TEXT sha256, count INT, total UNSIGNED_LONG, ratio FLOAT, state TEXT, "
                                + "cash BOOLEAN, card TEXT hmac, address (lines [TEXT], lat DOUBLE) tokenize, sizes [LONG], history [TEXT], "
                                + "stops {(lines [TEXT], lat DOUBLE)}, placed TIMESTAMP, rating LONG, photo BYTES drop, seen [TIMESTAMP], code LONG)");
    }

    @ParameterizedTest
    @ValueSource(strings = {"json", "bin"})
    void everyEncodingGivesTheSameRow(String encoding) throws Exception {
        assertThat(row(ORDER, resource("order.proto." + encoding)))
                .isEqualTo(
                        "('u-secret', 'secret@é', -7, 18446744073709551615u, null, 'PAID', true, null, (['secret 1', 'secret 2'], 0.0), "
                                + "[-1L, 2L], ['PAID', 'OPEN'], {-3=([], 0.5)}, 1000002L, 0L, 0x01ff, [0L], 4294967295L)");
    }

    @Test
    void absentFieldsTakeTheirDefaults() throws Exception {
        assertThat(row(ORDER, new byte[0]))
                .isEqualTo(row(ORDER, "{'count': null}"))
                .isEqualTo("('', '', 0, 0u, null, 'OPEN', null, null, null, [], [], {}, null, null, 0x, [], 0L)");
    }

    @Test
    void proto2HasPresenceAndRequiredFields() throws Exception {
        Schema schema =
                parse("e.proto", "message Event { required int32 a = 1; optional int32 b = 2 [default = 5]; }", "");

        assertThat(show(schema)).isEqualTo("(a! INT, b INT)");
        assertThat(row(schema, hex("0801"))).isEqualTo("(1, null)");
        assertThat(reason(schema, hex("1001")))
                .isEqualTo(reason(schema, "{'b': 1}"))
                .startsWith("a: expected a value");
    }

    @Test
    void mergesMessagesAndKeepsTheLastOfAOneof() throws Exception {
        Schema schema = proto(
                "message Event { P p = 1; oneof o { int32 a = 2; int32 b = 3; } } message P { int32 x = 1; int32 y = 2; }");

        assertThat(row(schema, hex("0a020801" + "1005" + "0a021002" + "1806" + "7801")))
                .isEqualTo("((1, 2), null, 6)");
    }

    @Test
    void tellsBinaryFromJsonThatStartsAlike() throws Exception {
        Schema schema = proto("message Event { string a = 1; }");
        String damaged = "\"email\": \"" + "x".repeat(113);

        assertThat(row(schema, "\n{" + "x".repeat(123))).isEqualTo("('" + "x".repeat(123) + "')");
        assertThat(row(schema, "\n{}" + "x".repeat(122))).isEqualTo("('}" + "x".repeat(122) + "')");
        assertThat(row(schema, "\n{'a': 'x'}")).isEqualTo("('x')");
        assertThat(reason(schema, "\n{" + damaged)).isEqualTo("the value is not valid JSON");
    }

    @Test
    void refusesAnEvent() {
        assertThat(reason(ORDER, "{'email': 'a', 'mail': 'b'}")).isEqualTo("email: expected the field only once");
        assertThat(reason(ORDER, "{'stops': {'secret': {}}}"))
                .isEqualTo("stops: expected each key to be an integer of 32 bits");
        assertThat(reason(ORDER, hex("3009"))).isEqualTo("state: expected one of the enum's values");
        assertThat(reason(ORDER, hex("0801"))).isEqualTo("user_id: expected the wire type of the declared type");
        assertThat(reason(ORDER, hex("4a030a01ff")))
                .isEqualTo("address.lines: expected a whole value in Protobuf's encoding");
        assertThat(reason(ORDER, hex("a301".repeat(50_000))))
                .isEqualTo("content: expected a JSON object or a Protobuf message");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            message Event { string a = 1 [(sq.masc) = DROP]; }           | unknown option sq.masc
            message Event { string a = 1 [(mask) = DROP]; }              | unknown option mask
            message Event { string a = 1 [sq.mask = DROP]; }             | unknown option sq.mask
            message Event { string a = 1 [(sq.mask) = MD5]; }            | unknown mask MD5
            message Event { string a = 1 [(sq.id) = 1]; }                | (sq.id) is true or false
            message Event { option (sq.mask) = DROP; string a = 1; }     | has no effect here
            message Event { oneof o { option (sq.mask) = DROP; string a = 1; } } | has no effect here
            message Event { Event a = 1; }                               | Event contains itself
            message Event { google.protobuf.Any a = 1; }                 | google.protobuf.Any is not supported
            message Event { Other a = 1; }                               | Other is not declared
            message Event { string a = 1; string b = 1; }                | the number 1 is taken
            message Event { string a_b = 1; string aB = 2; }             | two fields are called aB
            import "other.proto";                                        | cannot import other.proto
            message Event { string a = 1 }                               | expected ';'
            """)
    void refusesASchema(String text, String expected) {
        assertThatThrownBy(() -> proto("\n" + text))
                .isInstanceOf(SchemaException.class)
                .hasMessageStartingWith("e.proto:2: ")
                .hasMessageContaining(expected);
    }

    private static byte[] hex(String digits) {
        return HexFormat.of().parseHex(digits);
    }
}
