package dev.sq.rhai;

import static dev.sq.rhai.Cases.failure;
import static dev.sq.rhai.Cases.outcome;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class EmbeddingTest {
    enum Size {
        SMALL,
        LARGE
    }

    record Item(String name, int count, Size size, Optional<Double> price) {}

    record Order(long id, List<Item> items, Map<String, Set<String>> labels) {}

    static class Account {
        final Map<String, Long> pots = new TreeMap<>();
        List<String> owners = List.of();
        long balance;
    }

    static final class Savings extends Account {}

    @SuppressWarnings("unchecked")
    private static final HostType<Account> ACCOUNT = HostType.of(Account.class, "Account")
            .method("deposit", long.class, (account, amount) -> account.balance += amount)
            .method("to_string", account -> "<" + account.balance + ">")
            .method("==", Account.class, (a, b) -> a.balance == b.balance)
            .getter("balance", account -> account.balance)
            .setter("balance", long.class, (account, balance) -> account.balance = balance)
            .getter("owners", account -> account.owners)
            .setter("owners", List.class, (account, owners) -> account.owners = owners)
            .indexGetter(String.class, (account, pot) -> account.pots.get(pot))
            .indexSetter(String.class, long.class, (account, pot, amount) -> account.pots.put(pot, amount))
            .iterator(account -> account.pots.keySet());

    private final Engine engine = Engine.builder()
            .register(ACCOUNT)
            .register(HostFunction.of("account", Account::new))
            .build();

    @Test
    void aScopeKeepsVariablesBetweenScripts() {
        Scope scope = new Scope().set("x", 40).setConstant("STEP", 2);
        engine.eval(scope, "x += STEP; let y = [x]; const Z = 1; { let inner = 0; }");
        assertThat(scope.names()).containsExactly("x", "STEP", "y", "Z");
        assertThat(engine.eval(scope, "fn z() { global::Z } y[0] + z()").as(long.class))
                .isEqualTo(43);
        assertThat(scope.get("x").orElseThrow().as(Integer.class)).isEqualTo(42);
        assertThatThrownBy(() -> engine.eval(scope, "let before = 1; STEP = 3; let after = 1;"))
                .hasMessageContaining("Cannot modify the constant STEP");
        assertThat(scope.names()).contains("before").doesNotContain("after");
    }

    @Test
    void aValueIsNotChangedByLaterScripts() {
        Scope scope = new Scope();
        Value before = engine.eval(scope, "let a = [[1]]; a");
        engine.eval(scope.set("b", before), "a[0].push(2); b[0].push(3);");
        assertThat(List.of(before, scope.get("a").orElseThrow(), scope.get("b").orElseThrow()))
                .hasToString("[[[1]], [[1, 2]], [[1, 3]]]");
    }

    @Test
    void javaCallsScriptFunctions() {
        Ast script = engine.compile(
                "const K = 10; fn scale(x) { x * global::K } fn count() { calls += 1; } fn stop() { exit(7); 0 }");
        assertThat(engine.call(script, "scale", 4).as(long.class)).isEqualTo(40);
        assertThat(engine.call(script, "stop").as(long.class)).isEqualTo(7);
        Scope scope = new Scope().set("calls", 0);
        engine.call(scope, script, "count");
        assertThat(scope.get("calls").orElseThrow()).hasToString("1");
        assertThatThrownBy(() -> engine.call(script, "scale", "a", 1.0))
                .hasMessage("Function not found: scale (string, f64)");
    }

    @Test
    void recordsMapsAndListsConvertBothWays() {
        Order order = new Order(7, List.of(new Item("tea", 2, Size.LARGE, Optional.empty())), Map.of("a", Set.of("x")));
        Value changed = engine.eval(new Scope().set("o", order), "o.items[0].count += 1; o.items[0].price = 2; o");
        assertThat(changed.as(Order.class))
                .isEqualTo(new Order(7, List.of(new Item("tea", 3, Size.LARGE, Optional.of(2.0))), order.labels()));
        assertThat(engine.eval("[1, 2.5, 'c', (), #{k: true}]").toJava())
                .isEqualTo(Arrays.asList(1L, 2.5, "c", null, Map.of("k", true)));
        assertThat(engine.valueOf(new Object[] {new byte[] {1}, new int[] {2}, 'c', 1.5f, null}))
                .hasToString("[[01], [2], c, 1.5, ()]");
        assertThat(engine.eval("#{b: [1], a: 2}")
                        .entries()
                        .get("b")
                        .elements()
                        .getFirst()
                        .typeName())
                .isEqualTo("i64");
        assertThat(engine.parseJson("[{\"a\": 1e2}, null, \"\\ud83d\\ude00\"]").toJson())
                .isEqualTo("[{\"a\":100.0},null,\"😀\"]");
    }

    @Test
    void aConversionThatDoesNotFitSaysWhere() {
        assertThatThrownBy(() -> engine.eval("#{id: 1, items: [#{name: \"a\", size: \"SMALL\"}]}")
                        .as(Order.class))
                .hasMessage("Data type incorrect: () (expecting int), in Item.count, in Order.items");
        assertThatThrownBy(() -> engine.eval("1 << 40").as(int.class)).hasMessageContaining("does not fit");
        assertThatThrownBy(() -> engine.eval("\"HUGE\"").as(Size.class)).hasMessage("'HUGE' is none of [SMALL, LARGE]");
        assertThat(catchThrowableOfType(
                                RhaiException.class, () -> engine.eval("()").as(String.class))
                        .kind())
                .isEqualTo(ErrorKind.MISMATCH_OUTPUT_TYPE);
        List<Object> cycle = new ArrayList<>();
        cycle.add(Optional.of(cycle));
        assertThatThrownBy(() -> engine.valueOf(cycle)).hasMessageContaining("nested more than 256 deep");
    }

    @Test
    void theNarrowestOverloadIsChosen() {
        Engine overloaded = Engine.builder()
                .register(HostFunction.of("f", Savings.class, value -> "savings"))
                .register(HostFunction.of("f", Account.class, value -> "account"))
                .register(HostFunction.of("f", int.class, value -> "int"))
                .register(HostFunction.of("f", Item.class, Item::name))
                .register(HostFunction.of("f", Value.class, Value::typeName))
                .register(HostFunction.of("abs", long.class, value -> "mine"))
                .build();
        Scope scope = new Scope()
                .set(
                        "all",
                        List.of(
                                new Savings(),
                                new Account(),
                                1,
                                'c',
                                new Item("tea", 1, Size.SMALL, Optional.empty())));
        assertThat(overloaded
                        .eval(scope, "all.map(|x| f(x)) + [abs(-1), abs(-1.0)]")
                        .toJava())
                .isEqualTo(List.of("savings", "account", "int", "char", "tea", "mine", 1.0));
    }

    @Test
    void aHostTypeHasMethodsPropertiesIndexersAndAnIterator() {
        Account account = new Savings();
        Value result = engine.eval(new Scope().set("a", account), """
                a.deposit(5); a.balance *= 2; a.owners.push("ann"); a.owners[0] += "e";
                a["rent"] = 3; a.food = 4; a.food += 1;
                let pots = [];
                for (pot, i) in a { pots.push(`${i}:${pot}=${a[pot]}`); }
                [type_of(a), a, "is " + a, a == account(), a != account(), a == 1, pots]
                """);
        assertThat(result)
                .hasToString("[\"Account\", <10>, \"is <10>\", false, true, false, [\"0:food=5\", \"1:rent=3\"]]");
        assertThat(account.owners).containsExactly("anne");
        assertThat(outcome(engine, "const A = account(); A.balance = 1;")).isEqualTo("AssignmentToConstant");
        assertThat(outcome(engine, "account()[0]")).isEqualTo("IndexingType");
    }

    @Test
    void anObjectThatIsNotRegisteredShowsNothing() {
        Scope scope = new Scope().set("file", new File("secret"));
        assertThat(engine.eval(scope, "`${file} ${[file]} ${#{f: file}.to_json()}`"))
                .hasToString("File [File] {\"f\":\"File\"}");
        for (String script : List.of(
                "file.path", "file.getPath()", "file.get_path()", "file.getClass()", "file[0]", "for x in file {}")) {
            assertThatThrownBy(() -> engine.eval(scope, script)).isInstanceOf(RhaiException.class);
        }
    }

    @Test
    void javaCallsClosuresDuringARunAndAfterIt() {
        Engine calling = Engine.builder()
                .register(HostFunction.of("twice", Callback.class, Value.class, (f, x) -> f.call(f.call(x))))
                .build();
        assertThat(outcome(calling, "let n = 0; [twice(|x| { n += 1; x * 3 }, 2), n]"))
                .isEqualTo("[18, 2]");
        assertThat(outcome(calling, "try { twice(|x| throw [x], 2) } catch (e) { return e; }"))
                .isEqualTo("[2]");
        assertThat(outcome(calling, "twice(|x| exit(9), 2); 0")).isEqualTo("9");
        Callback counter =
                calling.eval("fn step() { 2 } let n = 0; || { n += step(); n }").as(Callback.class);
        assertThat(List.of(counter.call(), counter.call())).hasToString("[2, 4]");
    }

    @Test
    void aHostsExceptionCanBeCaughtOrIsTheCause() {
        IOException problem = new IOException("disk on fire");
        Engine failing = Engine.builder()
                .register(HostFunction.of("read", () -> {
                    throw problem;
                }))
                .build();
        assertThat(outcome(failing, "try { read() } catch (e) { return e; }")).isEqualTo("\"disk on fire\"");
        assertThat(failure(failing, "\n read()"))
                .hasMessage("script:2:2: Runtime error: disk on fire")
                .hasCause(problem);
    }

    @Test
    void printAndDebugGoToTheirHooks() {
        List<String> lines = new ArrayList<>();
        Engine.builder()
                .onPrint(text -> lines.add("p " + text))
                .onDebug(text -> lines.add("d " + text))
                .build()
                .eval("print(\"a\"); debug(\"a\")");
        assertThat(lines).containsExactly("p a", "d \"a\"");
    }

    @Test
    void anErrorShowsItsPlaceAndTheCalls() {
        Ast script = engine.compile(
                "sum.rhai",
                "fn total(items) {\n    items.map(|x| \"😀\".len + x.price / x.count)\n}\ntotal([#{price: 1, count: 0}])");
        assertThat(catchThrowableOfType(RhaiException.class, () -> engine.eval(script))
                        .report())
                .isEqualTo("""
                sum.rhai:2:37: Division by zero: 1 / 0
                  2 |     items.map(|x| "😀".len + x.price / x.count)
                    |                                     ^
                  in a closure
                  in total, called at sum.rhai:4:1""");
        assertThat(failure(engine, "throw #{code: 7}")
                        .thrown()
                        .orElseThrow()
                        .entries()
                        .get("code"))
                .hasToString("7");
        assertThat(failure(engine, "if x {").isIncomplete()).isTrue();
        assertThat(failure(engine, "let 1").isIncomplete()).isFalse();
    }

    @Test
    void threadsShareAnAstAndItsModules() throws Exception {
        RhaiModule table =
                engine.module(engine.compile("let rows = [#{n: [0]}]; export rows; export let size = || rows.len();"));
        Ast script = engine.compile(
                "let r = t::rows; for i in 0..200 { r[0].n.push(id()); r[0].n[0] += t::size.call(); } [r[0].n[0], r[0].n[-1], t::rows]");
        try (ExecutorService threads = Executors.newFixedThreadPool(4)) {
            List<Callable<String>> work = IntStream.range(0, 200)
                    .<Callable<String>>mapToObj(id -> () -> Engine.builder()
                            .register("t", table)
                            .register(HostFunction.of("id", () -> id))
                            .build()
                            .eval(script)
                            .toString())
                    .toList();
            List<Future<String>> results = threads.invokeAll(work);
            for (int id = 0; id < work.size(); id++) {
                assertThat(results.get(id).get()).isEqualTo("[200, " + id + ", [#{\"n\": [0]}]]");
            }
        }
    }
}
