package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.json;
import static dev.sq.internal.schema.Fixtures.parse;
import static dev.sq.internal.schema.Fixtures.resource;
import static dev.sq.internal.schema.Fixtures.row;
import static dev.sq.internal.schema.Fixtures.sample;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Holds the parsers and decoders against capnp and protoc. {@code -Dschemas=N} tries more random schemas. */
@Tag("interop")
class CompilerInteropTest {
    private static final int SCHEMAS = Integer.getInteger("schemas", 200);

    @TempDir
    Path folder;

    @Test
    void capnpTakesTheBuiltInImportAndAgreesOnTheSample() throws Exception {
        Schema order = sample("order.capnp");
        Files.writeString(folder.resolve("cramped.metadata.capnp"), Schema.builtInImport(Language.CAPNP));
        Files.writeString(folder.resolve("e.capnp"), order.source().text());

        assertSameRows(order, "Order", resource("order.capnp.json"));
        assertSameRows(order, "Order", json("{}"));
    }

    @Test
    void protocTakesTheBuiltInImportAndAgreesOnTheSample() throws Exception {
        Schema order = sample("order.proto");
        Files.writeString(
                Files.createDirectory(folder.resolve("sq")).resolve("metadata.proto"),
                Schema.builtInImport(Language.PROTOBUF));
        Files.writeString(folder.resolve("e.proto"), order.source().text());

        assertThat(row(order, run(resource("order.proto.txt"), "protoc", "--encode=shop.v1.Order", "e.proto")))
                .isEqualTo(row(order, resource("order.proto.json")));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "a @0 :Bool; b @1 :Int32; c @2 :Int8; d @3 :Int64; e @4 :Bool; f @5 :Int16; g @6 :Text;",
                "union { a @0 :Bool; b @1 :Int8; c @2 :Int16; d @3 :Int32; e @4 :Int64; }",
                "u :union { v :union { a @0 :Void; b @2 :Void; } c @1 :Int16; } d @3 :Int16;",
                "u :union { g :group { a @0 :Int8; b @2 :Int32; c @4 :Text; } h :group { d @1 :Text; e @3 :Bool; f @5 :Text; } }",
                "u @0! :union { a @1 :Int16; b @2 :Int64; }"
            })
    void layoutsAgreeOnChosenSchemas(String fields) throws Exception {
        assertSameLayout("@0xdbb9ad1f14bf0b36; struct Event { " + fields + " }");
    }

    @Test
    void layoutsAndValuesAgreeOnRandomSchemas() throws Exception {
        int compared = 0;
        for (int seed = 0; seed < SCHEMAS; seed++) {
            RandomCapnp random = new RandomCapnp(seed);
            String text = random.schema();
            try {
                assertSameLayout(text);
            } catch (IOException refusal) {
                // capnp refuses the few nested unions that its versions before 0.6 laid out wrongly.
                assertThat(refusal).hasMessageContaining("issues/344");
                continue;
            }
            assertSameRows(parse("e.capnp", text, ""), "Event", random.event().getBytes(UTF_8));
            compared++;
        }
        assertThat(compared).isGreaterThan(SCHEMAS / 2);
    }

    private void assertSameRows(Schema schema, String root, byte[] event) throws Exception {
        for (String encoding : List.of("json:binary", "json:packed", "json:binary --segment-size=1")) {
            byte[] binary = run(event, ("capnp convert " + encoding + " e.capnp " + root).split(" ", -1));

            assertThat(row(schema, binary))
                    .as("%s%n%s", schema.source().text(), new String(event, UTF_8))
                    .isEqualTo(row(schema, event));
        }
    }

    private void assertSameLayout(String text) throws Exception {
        Files.writeString(folder.resolve("e.capnp"), text);
        String compiled = new String(run(new byte[0], "capnp", "compile", "-ocapnp", "e.capnp"), UTF_8);
        Map<String, String> theirs = new TreeMap<>();
        Deque<String> tagOffsets = new ArrayDeque<>();
        Pattern member = Pattern.compile("\\s*(\\w+) (@\\d+ )?:.*");
        for (String line :
                compiled.substring(compiled.indexOf("struct Event")).lines().toList()) {
            Matcher named = member.matcher(line);
            if (named.matches()) {
                String tag = number(line, "union tag = ");
                String offset = line.contains("bits[0, 0)") ? "-1" : number(line, "(?:bits|ptr)\\[");
                theirs.put(named.group(1), offset + " " + (tag.equals("-1") ? "-1" : tagOffsets.peek()) + " " + tag);
            }
            if (line.contains("{")) {
                tagOffsets.push(number(line, "tag bits \\["));
            } else if (line.strip().equals("}")) {
                tagOffsets.pop();
            }
        }
        Map<String, String> ours = new TreeMap<>();
        collectSlots(parse("e.capnp", text, "").shape(), ours);

        assertThat(ours).as(compiled).isEqualTo(theirs);
    }

    private static String number(String line, String after) {
        Matcher found = Pattern.compile(after + "(\\d+)").matcher(line);
        return found.find() ? found.group(1) : "-1";
    }

    private static void collectSlots(Shape.Composite composite, Map<String, String> slots) {
        for (Member member : composite.members()) {
            slots.put(
                    member.name(),
                    member.slot().offset() + " " + member.slot().tagOffset() + " "
                            + member.slot().tag());
            if (member.shape() instanceof Shape.Composite group) {
                collectSlots(group, slots);
            }
        }
    }

    private byte[] run(byte[] input, String... command) throws IOException, InterruptedException {
        Path errors = folder.resolve("errors");
        Process process = new ProcessBuilder(command)
                .directory(folder.toFile())
                .redirectInput(Files.write(folder.resolve("input"), input).toFile())
                .redirectError(errors.toFile())
                .start();
        byte[] output = process.getInputStream().readAllBytes();
        if (process.waitFor() != 0) {
            throw new IOException(Files.readString(errors));
        }
        return output;
    }
}
