package dev.sq.rhai;

import static dev.sq.rhai.Cases.outcome;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import com.code_intelligence.jazzer.junit.FuzzTest;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.BinaryOperator;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class PropertyTest {
    private static final Engine SANDBOX = Engine.builder()
            .limits(Limits.sandbox().withMaxOperations(20_000))
            .onPrint(text -> {})
            .onDebug(text -> {})
            .build();
    private static final Pattern TOKEN = Pattern.compile("\"[^\"]*\"|\\w+|\\s+|[<>=!.?&|*+:-]+|.");

    @FuzzTest(maxDuration = "2m")
    void anyTextGivesAValueOrAScriptError(byte[] input) {
        assertThat(outcome(SANDBOX, new String(input, UTF_8))).isNotEmpty();
    }

    @Test
    void mutatedScriptsGiveAValueOrAScriptError() {
        List<List<String>> scripts = Cases.all().stream()
                .map(each -> TOKEN.matcher(each.script())
                        .results()
                        .map(match -> match.group())
                        .toList())
                .filter(tokens -> !tokens.isEmpty())
                .toList();
        Random random = new Random(1);
        for (int round = 0; round < Integer.getInteger("rounds", 30_000); round++) {
            List<String> tokens = new ArrayList<>(pick(random, scripts));
            for (int change = random.nextInt(3); change >= 0; change--) {
                int at = random.nextInt(tokens.size());
                String other = pick(random, pick(random, scripts));
                // Swapping like for like mostly keeps a script valid, so that it gets to run.
                for (int tries = 0;
                        tries < 20
                                && Character.getType(other.charAt(0))
                                        != Character.getType(tokens.get(at).charAt(0));
                        tries++) {
                    other = pick(random, pick(random, scripts));
                }
                tokens.set(at, other);
            }
            String script = String.join("", tokens);
            assertThatCode(() -> outcome(SANDBOX, script)).as(script).doesNotThrowAnyException();
        }
    }

    @Test
    void everyFunctionTakesEdgeValuesAndLeavesCopiesAlone() {
        List<String> values = List.of(
                "0",
                "-1",
                "2",
                "64",
                "9223372036854775807",
                "-9223372036854775808",
                "0.5",
                "(0.0 / 0.0)",
                "\"\"",
                "\"a😀b\"",
                "'😀'",
                "()",
                "true",
                "[]",
                "[3, [1], 2]",
                "[2, 1]",
                "#{a: [1]}",
                "blob(3, 200)",
                "(1..3)",
                "(-9223372036854775808..=9223372036854775807)",
                "(5..2)",
                "Fn(\"max\")",
                "(|x| x)",
                "(|a, b| true)",
                "{ let t = \"tagged\"; t.tag = 1; t }",
                "{ let t = 1; t.tag = 1; t }");
        List<String> names = List.of(
                ("len get set push pop shift insert remove pad append clear truncate chop reverse split split_rev drain retain splice extract crop sub_string "
                                + "replace index_of find find_map contains chars bits get_bit set_bit get_bits set_bits parse_le_int parse_be_float write_le write_be write_utf8 write_ascii map filter "
                                + "reduce reduce_rev zip some all sort sort_desc order dedup for_each mixin fill_with take set_tag range blob parse_int parse_json max to_int abs call curry "
                                + "make_upper trim to_json")
                        .split(" ", -1));
        Random random = new Random(2);
        for (int round = 0; round < Integer.getInteger("rounds", 60_000); round++) {
            String arguments = random.ints(random.nextInt(4), 0, values.size())
                    .mapToObj(values::get)
                    .collect(Collectors.joining(", "));
            String work = switch (random.nextInt(8)) {
                case 0 ->
                    "x[" + pick(random, values) + "] "
                            + pick(random, List.of("=", "+=", "-=", "**=", "<<=", ">>=", "%=")) + " "
                            + pick(random, values);
                case 1 ->
                    "x "
                            + pick(
                                    random,
                                    List.of("+", "-", "**", "<<", ">>", "/", "%", "<", "==", "in", "+=", "-=", ".."))
                            + " " + pick(random, values);
                default -> "x." + pick(random, names) + "(" + arguments + ")";
            };
            String script = "let x = " + pick(random, values) + "; let copy = x; let before = `${copy}`; try { " + work
                    + "; `${x}` } catch {} `${copy}` == before";
            assertThatCode(() -> assertThat(outcome(SANDBOX, script)).isIn("true", "TooManyOperations", "DataTooLarge"))
                    .as(script)
                    .doesNotThrowAnyException();
        }
    }

    /** The model copies eagerly, through JSON, wherever a value gets a second owner. */
    @Test
    void copyOnWriteCannotBeToldFromCopying() {
        List<String> places = List.of(
                "a", "b", "c", "a[0]", "b[0]", "c[-1]", "a[0][0]", "b[-1][0]", "m.p", "m.q", "m.p[0]", "n.p", "n.q[0]");
        List<String> steps = List.of(
                "P = <Q>",
                "P.push(<Q>)",
                "P += <Q>",
                "P.push([I])",
                "P = [<Q>, <Q>]",
                "P.reverse()",
                "P.grow(I)",
                "P = changed(<Q>)",
                "n = <m>",
                "m = <n>",
                "for e in <Q> { e.push(I); }",
                "P = <Q.extract(0)>",
                "P = <Q.pop()> ?? []",
                "P = <Q.filter(|e| true)>",
                "P.for_each(|| this.grow(I))",
                "P = <Q + Q>",
                "P = <m.values()>",
                "m += <n>",
                "P.truncate(2)",
                "P = <Q.get(0)> ?? []",
                "P = <Q.reduce(|s, e| e, [])>",
                "P = <Q.take()>; Q = []",
                "push(a, <Q>)",
                "P.pad(2, [I])");
        Engine engine = Engine.builder().limits(Limits.sandbox()).build();
        for (int seed = 0; seed < 400; seed++) {
            Random random = new Random(seed);
            StringBuilder script = new StringBuilder("""
                    fn grow(i) { this.push([i]); } fn changed(v) { v.push([0]); v } fn copy(v) { parse_json(#{v: v}.to_json()).v }
                    let a = [[[]]]; let b = [[[]]]; let c = [[]]; let m = #{p: [[]], q: [[]]}; let n = #{p: [[]], q: [[]]};
                    """);
            for (int step = 0; step < 20; step++) {
                script.append("try { ")
                        .append(pick(random, steps)
                                .replace("P", pick(random, places))
                                .replace("Q", pick(random, places))
                                .replace("I", "" + step))
                        .append(" } catch {}\n");
            }
            String lazy = script + "[a, b, c, m, n]";
            assertThat(engine.eval(lazy.replace("<", "(").replace(">", ")")).toString())
                    .as(lazy)
                    .isEqualTo(engine.eval(lazy.replace("<", "copy(").replace(">", ")"))
                            .toString());
        }
    }

    @Test
    void integerArithmeticIsExactOrAnError() {
        Map<String, BinaryOperator<BigInteger>> operators = Map.of(
                "+",
                BigInteger::add,
                "-",
                BigInteger::subtract,
                "*",
                BigInteger::multiply,
                "/",
                BigInteger::divide,
                "^",
                BigInteger::xor);
        List<Long> edges = List.of(
                1L,
                -1L,
                2L,
                -2L,
                3_037_000_500L,
                1L << 62,
                -(1L << 62),
                Long.MAX_VALUE,
                Long.MIN_VALUE,
                Long.MIN_VALUE + 1);
        operators.forEach((symbol, exact) -> edges.forEach(a -> edges.forEach(b -> {
            BigInteger result = exact.apply(BigInteger.valueOf(a), BigInteger.valueOf(b));
            for (String form : List.of("a OP b", "a OP= b; a", "let v = [a]; v[0] OP= b; v[0]")) {
                String script = "let a = " + a + "; let b = " + b + "; " + form.replace("OP", symbol);
                assertThat(outcome(SANDBOX, script))
                        .as(script)
                        .isEqualTo(result.bitLength() < 64 ? result.toString() : "Arithmetic");
            }
        })));
    }

    @Test
    void floatsAndStringsReadBackFromTheirText() {
        Random random = new Random(3);
        Ast roundTrip = SANDBOX.compile(
                "[parse_float(`${f}`), eval(f.to_debug()), parse_json(#{f: f}.to_json()).f, parse_json(#{s: s}.to_json()).s]");
        for (int round = 0; round < 3_000; round++) {
            double number = (random.nextDouble() - 0.5) * Math.pow(10, random.nextInt(-300, 300) / (1.0 + round % 20));
            String text = random.ints(8, 0, round % 2 == 0 ? 128 : 0xd000)
                            .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
                    + "😀";
            assertThat(SANDBOX.eval(new Scope().set("f", number).set("s", text), roundTrip)
                            .toJava())
                    .isEqualTo(List.of(number, number, number, text));
        }
    }

    private static <T> T pick(Random random, List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
