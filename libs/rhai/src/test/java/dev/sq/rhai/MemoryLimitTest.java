package dev.sq.rhai;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class MemoryLimitTest {
    private static final long MIB = 1024 * 1024;
    private static final String VALUES = """
            let s = ""; s.pad(2000, "ā b"); let a = []; a.pad(200, 1000); let b = blob(2000, 200);
            let m = #{}; for i in 0..50 { m[`key ${i}`] = i; } let json = m.to_json();
            """;

    static Stream<String> hoards() {
        Stream<String> kept = Stream.of(
                        "i",
                        "s + i",
                        "`${s}${i}`",
                        "{ let t = s; t += i; t }",
                        "s[1..]",
                        "s.sub_string(1)",
                        "s.to_upper()",
                        "s - 'b'",
                        "{ let t = s; t.replace('b', \"long\"); t }",
                        "s.split()",
                        "s.to_chars()",
                        "s.to_blob()",
                        "i.to_binary()",
                        "a.to_debug()",
                        "a.map(|x| x + i)",
                        "a.filter(|x| true)",
                        "a.zip(a, |x, y| x + y)",
                        "{ let c = a; c[0] = i; c }",
                        "b.to_array()",
                        "b + b",
                        "[[], [i]]",
                        "#{x: i, y: #{}}",
                        "{ let n = m; n.more = i; n.key; n }",
                        "m.keys()",
                        "m.to_json()",
                        "parse_json(json)",
                        "parse_json(`{\"a\":[{},{},[],\"\",1.5]}`)",
                        "{ let j = i + 1000; || j }",
                        "Fn(\"abs\").curry(i, i, i)",
                        "{ let caught; try { i / 0 } catch (error) { caught = error } caught }")
                .map(value -> VALUES + "let all = []; for i in 1000.. { all.push(" + value + "); }");
        return Stream.concat(
                kept,
                Stream.of(
                        VALUES + "let c = a; a.map(|x| { let d = c; d.map(|y| s + y) })",
                        "let m = #{}; for i in 0.. { m[`${i}`] = i; }",
                        "let a = (); loop { a = [a]; }",
                        "let s = \"ā\"; loop { s += \"bc\"; }",
                        "x;".repeat(200_000),
                        "f(1.5, x.y);".repeat(50_000)));
    }

    /** The heap holds at most about what is counted. The rest of what is allocated is garbage of the interpreter. */
    @ParameterizedTest(name = "{index}")
    @MethodSource("hoards")
    void everyWayToHoardEndsAtTheLimit(String script) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        Engine engine = Engine.builder()
                .limits(Limits.defaults().withMaxOperations(5_000_000).withMaxMemoryBytes(2 * MIB))
                .build();
        // The first run loads classes.
        assertThatThrownBy(() -> engine.eval(script)).hasMessageContaining("bytes of memory");
        long before = threads.getCurrentThreadAllocatedBytes();

        assertThatThrownBy(() -> engine.eval(script)).hasMessageContaining("bytes of memory");
        assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(16 * MIB);
    }

    @Test
    void aHostCanBoundSeveralRunsTogether() {
        AtomicLong counted = new AtomicLong();
        Engine engine = Engine.builder()
                .onAllocation(bytes -> counted.addAndGet(bytes) < 25_000)
                .build();
        Ast script = engine.compile("blob(10000)");

        engine.eval(script);

        assertThat(counted.get()).isGreaterThan(10_000);
        assertThatThrownBy(() -> engine.eval(script)).hasMessageContaining("more memory than its host allows");
    }

    @Test
    void manyValuesThatAreEachAllowedAreRefusedTogether() {
        Engine engine = limited(4 * MIB);

        assertThatThrownBy(() -> engine.eval("""
                        let s = ""; s.pad(500000, 'a'); let all = [];
                        for i in 0..20 { try { all.push(s + i) } catch {} }
                        """))
                .isInstanceOfSatisfying(
                        RhaiException.class,
                        failure -> assertThat(failure.kind()).isEqualTo(ErrorKind.DATA_TOO_LARGE))
                .hasMessageContaining("more than 4194304 bytes of memory");
        assertThatThrownBy(() -> engine.parseJson("[" + "{},".repeat(100_000) + "{}]"))
                .hasMessageContaining("bytes of memory");
    }

    @Test
    void workThatMakesNoValuesIsFree() {
        String script = """
                let a = [3, 1, 2]; let s = "text"; let sum = 0;
                for i in 0..20000 { a[i % 3] = i; sum += a[0] + s.len; if s.contains("x") { sum -= a[0]; } }
                sum
                """;

        assertThat(limited(64 * 1024).eval(script).as(long.class)).isEqualTo(80_000);
    }

    @Test
    void aHeapThatOthersExhaustIsNotBlamedOnAScriptWithinItsLimit() {
        Engine engine = Engine.builder()
                .limits(Limits.sandbox().withMaxMemoryBytes(MIB))
                .onPrint(text -> {
                    throw new OutOfMemoryError();
                })
                .build();

        assertThatThrownBy(() -> engine.eval("print(1)")).isInstanceOf(OutOfMemoryError.class);
    }

    private static Engine limited(long bytes) {
        return Engine.builder()
                .limits(Limits.sandbox().withMaxMemoryBytes(bytes))
                .build();
    }
}
