package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.capnp;
import static dev.sq.internal.schema.Fixtures.json;
import static dev.sq.internal.schema.Fixtures.parse;
import static dev.sq.internal.schema.Fixtures.reason;
import static dev.sq.internal.schema.Fixtures.resource;
import static dev.sq.internal.schema.Fixtures.row;
import static dev.sq.internal.schema.Fixtures.sample;
import static dev.sq.internal.schema.Fixtures.show;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CapnpTest {
    private static final Schema ORDER = sample("order.capnp");

    @Test
    void takesAPlaceholderIdAndLowerCaseText() {
        Schema schema = parse("e.capnp", """
                @<id>;

                using Metadata = import "cramped.metadata.capnp";

                struct Event {
                  userId @0 :Text $Metadata.id;
                  email @1 :Text $Metadata.hash.sha256;
                  name @2 :text $Metadata.tokenize;
                }
                """, "");

        assertThat(show(schema)).isEqualTo("(userId TEXT id, email TEXT sha256, name TEXT tokenize)");
    }

    @Test
    void readsTheModel() {
        assertThat(show(ORDER))
                .isEqualTo(
                        "(userId TEXT id, email TEXT sha256, count INT, isGift BOOLEAN, total UNSIGNED_LONG, "
                                + "ratio FLOAT, state TEXT, address (lines [TEXT], country TEXT) tokenize, items [(sku TEXT, flags [BOOLEAN])], "
                                + "payment (cash BOOLEAN, card (number TEXT, month INT) hmac, voucher LONG), photo BYTES drop, grid [[INT]])");
    }

    @ParameterizedTest
    @ValueSource(strings = {"json", "bin", "packed.bin", "segments.bin"})
    void everyEncodingGivesTheSameRow(String encoding) throws Exception {
        assertThat(row(ORDER, resource("order.capnp." + encoding)))
                .isEqualTo(
                        "('u-secret', 'secret@é', 7, false, 18446744073709551615u, 0.15f, 'sent', (['secret 1', 'secret 2'], 'DK'), "
                                + "[('secret', [true, false, true]), (null, null)], (null, ('secret', 1), null), 0x01ff, [[-1, 2], []])");
    }

    @Test
    void absentFieldsTakeTheirDefaults() throws Exception {
        String expected =
                "(null, null, -16, true, 0u, 0.15f, 'paid', null, [('none', [true])], (true, null, null), 0xcafe, null)";

        assertThat(row(ORDER, "{}")).isEqualTo(expected);
        assertThat(row(ORDER, "{'count': null, 'payment': {'cash': null}}")).isEqualTo(expected);
        assertThat(row(ORDER, message(0))).isEqualTo(expected);
    }

    @Test
    void changingARowLeavesTheDefaultsAlone() throws Exception {
        String before = row(ORDER, "{}");
        Object[] row = new EventReader(_ -> ORDER).read(json("{}"), "e").content();
        ((Object[]) ((List<?>) row[8]).getFirst())[0] = "masked";
        ((byte[]) row[10])[0] = 0;

        assertThat(row(ORDER, "{}")).isEqualTo(before);
    }

    @Test
    void refusesJsonThatBinaryCouldNotHold() {
        assertThat(reason(ORDER, "{'count': 32768}")).isEqualTo("count: expected an integer of 16 bits");
        assertThat(reason(ORDER, "{'total': -1}")).isEqualTo("total: expected an unsigned integer of 64 bits");
        assertThat(reason(ORDER, "{'payment': {'card': {}, 'voucher': 1}}"))
                .isEqualTo("payment.voucher: expected either this or card, not both");
    }

    @Test
    void followsAFarPointerWithAPadOfTwoWords() throws Exception {
        byte[] value = words(2 | 1L << 32, 2 | 1L << 32, 6 | 1L << 32, 2 | 2L << 32, 1L << 32, 42);

        assertThat(row(capnp("struct Event { a @0 :Int32; }"), value)).isEqualTo("(42)");
    }

    @Test
    void aSmallMessageCannotStandForAVastOne() {
        long onePointer = 1L << 48;
        long[] shared = new long[1_002];
        shared[0] = onePointer;
        shared[1] = list(0, 6, 500);
        for (int index = 0; index < 500; index++) {
            shared[2 + index] = list(499 - index, 2, 4_000);
        }

        assertThat(reason(capnp("struct Event { a @0 :List(Data); }"), message(shared)))
                .contains("too many values");
        assertThat(reason(capnp("struct Event { a @0 :List(Void); }"), message(onePointer, list(0, 0, 1 << 28))))
                .contains("too many values");
        assertThat(reason(ORDER, HexFormat.of().parseHex("00ff".repeat(1_000)))).contains("unpacks to at most");
    }

    @Test
    void refusesBadPointersAndText() {
        Schema schema = capnp("struct Event { a @0 :Text; }");

        assertThat(reason(schema, message(1L << 48, list(5, 2, 1))))
                .isEqualTo("a: expected a pointer that stays within its segment");
        assertThat(reason(schema, message(1L << 48, list(0, 2, 1), 'a'))).isEqualTo("a: expected text");
        assertThat(reason(schema, message(1L << 48, list(0, 2, 2), 0xFF))).isEqualTo("a: expected text in UTF-8");
        assertThat(reason(schema, new byte[0]))
                .isEqualTo("content: expected a JSON object or one whole Cap'n Proto message");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            struct Event { a @0 :Text $M.tokenise; }                  | unknown annotation M.tokenise
            struct Event { a @0 :Text $M.hash; }                      | unknown annotation M.hash
            struct Event { a @0 :Text $M.hash.md5; }                  | unknown annotation M.hash.md5
            struct Event { a @0 :Text $Metadata.id; }                 | add: using Metadata
            struct Event { a @0 :Text $M.drop(false); }               | takes no value
            struct Event $M.drop { a @0 :Text; }                      | has no effect here
            struct Event { a @0 :Text; } struct B { b @0 :Text $M.x; } | unknown annotation M.x
            struct Event(T) { a @0 :T; }                              | generics are not supported
            struct Event { a @0 :AnyPointer; }                        | AnyPointer is not supported
            interface I {} struct Event { a @0 :I; }                  | I is an interface
            struct Event { a @0 :List(Event); }                       | Event contains itself
            using A = B; using B = A; struct Event { a @0 :A; }       | contains itself
            using A = List(A); struct Event { a @0 :A; }              | nest more than 16 deep
            const a :Text = .a; struct Event { a @0 :Text = .a; }     | contains itself
            using O = import "other.capnp";                           | cannot import other.capnp
            struct Event { a @0 :Text; b @2 :Text; }                  | b has @2 where @1 is next
            struct Event { a @0 :UInt8 = 256; }                       | does not fit its type
            struct Event { union { a @0 :Text; } }                    | at least two members
            struct Event { a @0 :Txt; }                               | Txt is not declared
            struct Event { a @0 :Text }                               | expected ';' but found '}'
            """)
    void refusesASchema(String text, String expected) {
        assertThatThrownBy(() -> capnp("\n" + text))
                .isInstanceOf(SchemaException.class)
                .hasMessageStartingWith("e.capnp:2: ")
                .hasMessageContaining(expected);
    }

    @Test
    void findsTheRoot() {
        String text = "struct A { a @0 :Text; struct C { c @0 :Bool; } } struct B { b @0 :Text; }";

        assertThatThrownBy(() -> capnp(text)).hasMessageContaining("any of [A, B] could be the event");
        assertThat(show(parse("e.capnp", text, "A.C"))).isEqualTo("(c BOOLEAN)");
    }

    private static long list(int offset, long size, long count) {
        return 1 | (long) offset << 2 | size << 32 | count << 35;
    }

    private static byte[] message(long... segment) {
        long[] framed = new long[segment.length + 1];
        framed[0] = (long) segment.length << 32;
        System.arraycopy(segment, 0, framed, 1, segment.length);
        return words(framed);
    }

    private static byte[] words(long... words) {
        ByteBuffer bytes = ByteBuffer.allocate(words.length * Long.BYTES);
        bytes.order(ByteOrder.LITTLE_ENDIAN).asLongBuffer().put(words);
        return bytes.array();
    }
}
