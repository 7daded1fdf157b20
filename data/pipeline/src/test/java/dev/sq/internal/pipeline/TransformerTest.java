package dev.sq.internal.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TransformerTest {
    private static Message message(String value) {
        return Message.newBuilder()
                .setKey(ByteString.copyFromUtf8("k"))
                .setValue(ByteString.copyFromUtf8(value))
                .setTimestampMs(5)
                .build();
    }

    private static List<Output> run(String body, Message message) throws Rejected {
        return Transformer.of(new Scripts("t.rhai", Map.of("t.rhai", "fn transform(msg) { " + body + " }")), _ -> {})
                .apply(new Input("in", 2, 7, message));
    }

    private static String valueOf(String body, Message message) throws Rejected {
        return run(body, message).getFirst().message().getValue().toStringUtf8();
    }

    @Test
    void whatAScriptDoesNotTouchKeepsItsBytes() throws Rejected {
        Message odd = message("{ \"z\": 1.50, \"a\": 123456789012345678901234567890 }").toBuilder()
                .addHeaders(DeadLetter.header("h", "1"))
                .addHeaders(DeadLetter.header("h", "2"))
                .addHeaders(Header.newBuilder().setKey("null"))
                .build();
        Message binary = Message.newBuilder()
                .setValue(ByteString.copyFrom(new byte[] {(byte) 0xff, 0}))
                .setTimestampMs(0)
                .build();
        for (Message each : List.of(
                odd,
                binary,
                message(""),
                message("{broken"),
                message("x").toBuilder().clearValue().build())) {
            assertThat(run("let copy = msg; msg", each)).containsExactly(new Output(Optional.empty(), each));
        }
    }

    @Test
    void aScriptSeesTheWholeMessage() throws Rejected {
        assertThat(valueOf(
                        "#{value: msg}",
                        message("{\"n\": [1]}").toBuilder()
                                .addHeaders(DeadLetter.header("h", "1"))
                                .build()))
                .isEqualTo("""
                {"headers":{"h":"1"},"key":"k","offset":7,"partition":2,"timestamp":5,"topic":"in","value":{"n":[1]}}""");
        assertThat(valueOf("#{value: type_of(msg.value)}", message("[1]"))).isEqualTo("string");
        assertThat(valueOf(
                        "#{value: type_of(msg.value)}",
                        Message.newBuilder()
                                .setValue(ByteString.copyFrom(new byte[] {-1}))
                                .build()))
                .isEqualTo("blob");
    }

    @Test
    void aScriptDropsChangesFansOutAndRoutes() throws Rejected {
        assertThat(run("", message("a"))).isEmpty();
        assertThat(valueOf("msg.value.n += 1; msg", message("{\"n\": 1}"))).isEqualTo("{\"n\":2}");
        assertThat(run(
                        "msg.topic = \"other\"; msg.key = 1; msg.headers.h = \"x\"; msg.timestamp = 9; [msg, (), #{value: ()}]",
                        message("a")))
                .containsExactly(
                        new Output(
                                Optional.of("other"),
                                message("a").toBuilder()
                                        .setKey(ByteString.copyFromUtf8("1"))
                                        .addHeaders(DeadLetter.header("h", "x"))
                                        .setTimestampMs(9)
                                        .build()),
                        new Output(
                                Optional.empty(),
                                Message.newBuilder().setTimestampMs(5).build()));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            throw "no" | t.rhai:1:21: Runtime error: no
            loop {} | operations
            let s = ""; s.pad(500000, 'x'); let all = []; all.pad(9000, #{value: s}); all | more than 5242880 bytes
            let s = ""; s.pad(500000, 'x'); for i in 0..9000 { msg.headers[`${i}`] = s; } msg | more than 5242880 bytes
            let all = []; all.pad(10001, msg); all | more than 10000
            1 | a value of type i64
            [[msg]] | a value of type array
            msg.value | no field 'n'
            return #{key: 1} | has no 'value'
            msg.topic = "a/b"; msg | not a topic's name
            msg.topic = "_sq.journal"; msg | not a topic's name
            msg.timestamp = -1; msg | cannot be negative
            msg.headers = []; msg | must be of type map
            """)
    void aWrongResultIsRejectedWithItsReason(String body, String reason) {
        assertThatThrownBy(() -> run(body, message("{\"n\": 1}")))
                .isInstanceOf(Rejected.class)
                .hasMessageContaining(reason);
    }

    @Test
    void aFailureOnBrokenJsonSaysWhatIsWrongWithIt() {
        assertThatThrownBy(() -> run("msg.value.n", message("{\"n\": 1,}")))
                .hasMessageContaining("json:1:9: The JSON is not valid: expected a key");
    }

    @Test
    void jsonThatIsTooDeepIsRejectedNotTakenForText() {
        assertThatThrownBy(() -> run("msg", message("{\"a\":" + "[".repeat(10_000))))
                .hasMessageContaining("nested more than");
    }

    @Test
    void aDeadLetterGivesBackItsOriginalEvenIfThatWasOne() {
        DeadLetter first = new DeadLetter("p", 3, "why", new Input("in", 2, 7, message("a")));
        DeadLetter second = new DeadLetter("q", 1, "again", new Input("p.dead-letters", 0, 0, first.whole()));
        assertThat(DeadLetter.read(first.whole())).contains(first);
        assertThat(DeadLetter.read(second.whole())).contains(second);
        assertThat(DeadLetter.read(first.withoutOriginal()).orElseThrow().lacksOriginal())
                .isTrue();
        assertThat(DeadLetter.read(message("a"))).isEmpty();
    }

    @Test
    void stateOfALaterFormatIsRefused() {
        assertThatThrownBy(() -> Layout.entry(
                        JournalEntry.newBuilder().setFormatVersion(2).build().toByteString()))
                .hasMessageContaining("has format 2");
    }
}
