package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.capnp;
import static dev.sq.internal.schema.Fixtures.jsonSchema;
import static dev.sq.internal.schema.Fixtures.proto;
import static dev.sq.internal.schema.Fixtures.reason;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class LimitsTest {
    @Test
    void theExtensionNamesTheLanguage() {
        assertThat(Language.of("a/b.schema.JSON")).isEqualTo(Language.JSON_SCHEMA);
        assertThatThrownBy(() -> Language.of("proto")).isInstanceOf(SchemaException.class);
    }

    @Test
    void boundsTheText() {
        assertThatThrownBy(() -> capnp("#" + "é".repeat(65_536))).hasMessageContaining("at most 128 KiB");
    }

    @Test
    void boundsNesting() {
        capnp("struct Event { a @0 :" + "List(".repeat(15) + "Text" + ")".repeat(15) + "; }");

        assertThatThrownBy(() -> capnp("struct Event { a @0 :" + "List(".repeat(16) + "Text" + ")".repeat(16) + "; }"))
                .hasMessageContaining("16 deep");
        assertThatThrownBy(() -> capnp("struct A {".repeat(10_000))).isInstanceOf(SchemaException.class);
        assertThatThrownBy(() -> proto("message A{".repeat(13_000))).isInstanceOf(SchemaException.class);
        assertThatThrownBy(() -> jsonSchema("{'items':".repeat(10_000))).isInstanceOf(SchemaException.class);
    }

    @Test
    void boundsWhatNamesStandFor() {
        String types = repeat(14, level -> "struct S%d { a @0 :S%2$d; b @1 :S%2$d; }".formatted(level, level + 1));
        String constants =
                repeat(8, level -> "const c%d :Void = [%s];".formatted(level, (".c" + (level + 1) + ",").repeat(50)));

        assertThatThrownBy(() -> capnp(types + "struct S14 {}")).hasMessageContaining("more than 1000 fields");
        assertThatThrownBy(() -> capnp(constants + "const c8 :Void = void; struct Event { a @0 :" + "List(".repeat(8)
                        + "Void" + ")".repeat(8) + " = .c0; }"))
                .hasMessageContaining("more than 10000 values");
    }

    @Test
    void boundsWhatEmptyStructsStandFor() {
        Schema wide = proto("message Event { repeated W a = 1; } message W {"
                + repeat(900, index -> "bool f%d = %d;".formatted(index, index + 1)) + "}");

        assertThat(reason(wide, "\n\0".repeat(100_000))).contains("too many values");
        assertThat(reason(wide, "{'a': [" + "{},".repeat(100_000) + "{}]}")).contains("too many values");
    }

    private static String repeat(int count, Function<Integer, String> text) {
        return IntStream.range(0, count).boxed().map(text).collect(Collectors.joining());
    }
}
