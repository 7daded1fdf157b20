package dev.sq.rhai;

import static dev.sq.rhai.Cases.failure;
import static dev.sq.rhai.Cases.outcome;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class SandboxTest {
    private static final String BIG_STRING = "let s = \"é😀a\"; while s.len < 300000 { s += s; } ";
    private static final String BIG_ARRAY = "let a = []; a.pad(100000, 1); ";
    private static final String DOUBLED = "let a = [1]; for i in 0..100 { a = [a, a]; } ";
    private static final String DEEP = "let a = []; for i in 0..20000 { a = [a]; } ";

    private final Engine sandbox = Engine.builder()
            .limits(Limits.sandbox())
            .onPrint(text -> {})
            .resolver(request -> Optional.of(request.evaluate(request.path())))
            .register(HostFunction.of("java", Object.class, value -> 0))
            .build();

    static Stream<String> runaways() {
        Stream<String> ofStrings = Stream.of(
                        "s + s",
                        "`${s}`",
                        "s.len",
                        "s[-1]",
                        "s.to_upper()",
                        "s.to_chars()",
                        "s.split(\"\")",
                        "s.split_rev('a')",
                        "s.to_blob()",
                        "s.contains(s + \"x\")",
                        "s.index_of('z')",
                        "s.sub_string(1)",
                        "s == s + \"\"",
                        "s < s",
                        "[s].to_debug()",
                        "#{k: s}.to_json()",
                        "s.replace(\"\", s)",
                        "s += s",
                        "print(s)",
                        "#{}[s]",
                        "s - \"a\"",
                        "s.trim()",
                        "try { parse_int(s) } catch {}",
                        "try { throw s } catch {}",
                        "try { eval(s) } catch {}",
                        "switch s { \"a\" => 1 }")
                .map(work -> BIG_STRING + "loop { " + work + "; }");
        Stream<String> ofArrays = Stream.of(
                        "a + a",
                        "a += a",
                        "a == a",
                        "0 in a",
                        "a.sort()",
                        "a.reverse()",
                        "a.insert(0, 1)",
                        "a.extract(1)",
                        "let b = a; b[0] = 2",
                        "a.map(Fn(\"abs\"))",
                        "a.to_string()",
                        "a.order(|x, y| 1)",
                        "a.zip(a, Fn(\"max\"))",
                        "java(a)",
                        "for x in a {}")
                .map(work -> BIG_ARRAY + "loop { " + work + "; }");
        Stream<String> ofNesting = Stream.of(
                        "a == a", "print(a)", "#{k: a}.to_json()", "java(a)", "throw a", "a in [a]")
                .flatMap(work -> Stream.of(DOUBLED + work, DEEP + work));
        Stream<String> others = Stream.of(
                "loop {}",
                "do {} while true",
                "for i in 0.. {}",
                "for f in range(0.0, 1e300, 1.0) {}",
                "loop { try { loop {} } catch {} }",
                "fn f() { f() } f()",
                "fn f(n) { if n > 0 { f(n - 1); f(n - 1) } } f(60)",
                "let f = |g| g.call(g); f.call(f)",
                "let s = \"eval(s)\"; eval(s)",
                "[].pad(1 << 40, 0)",
                "blob(1 << 40)",
                "let s = \"\"; s.pad(1 << 40, 'x')",
                "let s = \"\"; s.pad(9223372036854775807, \"xy\")",
                "sleep(1e300)",
                "sleep(60)",
                "let m = #{}; for i in 0.. { m[`${i}`] = i; }",
                "let all = []; loop { all.push(blob(1000000)); }",
                "let f = Fn(\"abs\"); loop { f = f.curry(f); }",
                "loop { import \"1\"; }",
                "import \"loop {}\";",
                "let f = Fn(\"type_of\"); for i in 0..20000 { f = Fn(\"map\").curry([f], f); } loop { try { f.call(); } catch {} }",
                "let s = \"\"; s.pad(1000000, 'a'); let t = s.sub_string(500000) + \"b\"; s.contains(t)",
                "let s = \"\"; s.pad(1000000, 'ß'); loop { s.to_upper(); }");
        return Stream.of(ofStrings, ofArrays, ofNesting, others).flatMap(scripts -> scripts);
    }

    @ParameterizedTest
    @MethodSource("runaways")
    void aRunawayEndsAtALimitAndWithinItsMemory(String script) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long before = threads.getCurrentThreadAllocatedBytes();
        RhaiException failure = failure(sandbox, script);
        assertThat(failure.kind())
                .as(script)
                .isIn(
                        ErrorKind.TOO_MANY_OPERATIONS,
                        ErrorKind.DATA_TOO_LARGE,
                        ErrorKind.STACK_OVERFLOW,
                        ErrorKind.TOO_MANY_MODULES);
        assertThat(failure.description()).doesNotContain("out of memory");
        assertThat(threads.getCurrentThreadAllocatedBytes() - before).as(script).isLessThan(200_000_000);
    }

    @Test
    void eachLimitAllowsItsValueAndNoMore() {
        Engine small = Engine.builder()
                .resolver(request -> Optional.of(RhaiModule.builder().build()))
                .limits(Limits.defaults()
                        .withMaxStringLength(4)
                        .withMaxArraySize(3)
                        .withMaxMapSize(2)
                        .withMaxCallDepth(5)
                        .withMaxModules(2))
                .build();
        Map<String, String> steps = Map.of(
                "let x = \"ab\" + \"cd\";", "x += 'e'",
                "let x = [1, 2]; x.push(3);", "x += 4",
                "let x = blob(3);", "x.insert(0, 1)",
                "let x = #{a: 1}; x.b = 2; x.b = 3;", "x.c = 1",
                "fn f(n) { if n > 1 { f(n - 1) } } f(5);", "f(6)",
                "import \"a\"; import \"b\";", "import \"c\"");
        steps.forEach((within, beyond) -> {
            assertThat(small.eval(within).isUnit()).isTrue();
            assertThat(failure(small, within + "try { " + beyond + " } catch {}")
                            .kind()
                            .isCatchable())
                    .isFalse();
        });
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "(",
                "[",
                "{",
                "-  ",
                "!",
                "#{a:",
                "|| ",
                "`${",
                "f(",
                "x[",
                "1+",
                "2**",
                "x.f().",
                "if x {} else ",
                "switch 1 { _ => ",
                "x ?? return ",
                "loop {"
            })
    void deepSyntaxIsRefused(String opener) {
        assertThat(failure(sandbox, opener.repeat(20_000) + "x").description()).contains("more than 64 deep");
    }

    @Test
    void longInputIsRefused() {
        assertThat(failure(sandbox, " ".repeat(2_000_000)).description()).contains("longer than 1048576 characters");
        assertThat(failure(sandbox, "x".repeat(256)).description()).contains("at most 255");
        assertThatThrownBy(() -> sandbox.parseJson("[".repeat(100_000)))
                .hasMessageContaining("nested more than 256 deep");
    }

    @Test
    void limitsThatAreTooHighForTheThreadStillGiveAScriptError() throws Exception {
        Engine reckless = Engine.builder()
                .limits(Limits.defaults()
                        .withMaxCallDepth(Integer.MAX_VALUE)
                        .withMaxExpressionDepth(Integer.MAX_VALUE, 1000))
                .build();
        FutureTask<List<String>> outcomes = new FutureTask<>(() -> List.of(
                outcome(reckless, "fn f() { f() } f()"),
                outcome(reckless, "(".repeat(500_000)),
                outcome(reckless, "1 + 1")));
        new Thread(null, outcomes, "small", 256 * 1024).start();
        assertThat(outcomes.get()).containsExactly("StackOverflow", "StackOverflow", "2");
    }

    @ParameterizedTest
    @ValueSource(strings = {"loop { try { loop {} } catch {} }", "sleep(1000)"})
    void aScriptCanBeCancelled(String script) throws Exception {
        CountDownLatch started = new CountDownLatch(1);
        Engine engine = Engine.builder().onPrint(text -> started.countDown()).build();
        FutureTask<String> outcome = new FutureTask<>(() -> outcome(engine, "print(); " + script));
        Thread thread = Thread.ofPlatform().start(outcome);
        started.await();
        thread.interrupt();
        assertThat(outcome.get()).isEqualTo("Terminated");
        assertThat(outcome(
                        Engine.builder()
                                .limits(Limits.defaults().withTimeout(Duration.ofMillis(20)))
                                .build(),
                        script))
                .isEqualTo("Terminated");
        assertThat(outcome(
                        Engine.builder()
                                .onProgress(operations -> operations < 100_000)
                                .build(),
                        script))
                .isEqualTo("Terminated");
    }

    @Test
    void growingAValueStepByStepCostsOnlyTheSteps() {
        assertThat(outcome(sandbox, """
                fn add(x) { this.items.push(x); }
                let s = ""; let o = #{items: []}; let seen = #{keys: #{}};
                for i in 0..15000 { s += "some words "; o.add(i); let k = `${i}`; if k !in seen.keys { seen.keys[k] = o.items.len; } }
                [s.len, o.items.len, seen.keys.len()]
                """)).isEqualTo("[165000, 15000, 15000]");
    }
}
