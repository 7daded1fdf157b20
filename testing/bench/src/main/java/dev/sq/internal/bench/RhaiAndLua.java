package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.rhai.Engine;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The scripts in {@code testing/bench/rhai}: warm in this JVM, cold through {@code sq script run}, and in Lua. */
final class RhaiAndLua {
    private static final List<String> SCRIPTS = List.of("calls", "intloop", "arrays", "strings", "events", "closures");
    private static final int WARM_UP_ROUNDS = 10;
    private static final int ROUNDS = 5;

    private record Timed(double seconds, String output) {}

    private final Path root = Path.of(System.getProperty("sq.root"));
    private final StringBuilder printed = new StringBuilder();
    private final Engine engine = Engine.builder().onPrint(printed::append).build();

    private RhaiAndLua() {}

    static void compare() throws Exception {
        new RhaiAndLua().measure();
    }

    private void measure() throws Exception {
        // All are warmed before any is timed, so that the JIT has not tuned the interpreter to one script.
        for (int round = 0; round < WARM_UP_ROUNDS; round++) {
            for (String name : SCRIPTS) {
                warm(name);
            }
        }
        System.out.printf(
                "%nRhai beside Lua, ms%n%n| script | Lua | warm | warm / Lua | cold |%n|%s%n", " --- |".repeat(5));
        double product = 1;
        for (String name : SCRIPTS) {
            List<Timed> lua = new ArrayList<>();
            List<Timed> warm = new ArrayList<>();
            List<Timed> cold = new ArrayList<>();
            for (int round = 0; round < ROUNDS; round++) {
                lua.add(process("lua5.4", file(name + ".lua").toString()));
                warm.add(warm(name));
                cold.add(process(
                        root + "/app/target/dist/sq/bin/sq",
                        "script",
                        "run",
                        file(name + ".rhai").toString()));
            }
            if (Stream.of(lua, warm, cold)
                            .flatMap(List::stream)
                            .map(Timed::output)
                            .distinct()
                            .count()
                    != 1) {
                throw new IllegalStateException(name + " printed different results: " + lua + warm + cold);
            }
            product *= millis(warm) / millis(lua);
            System.out.printf(
                    "| %s | %.0f | %.0f | %.2f | %.0f |%n",
                    name, millis(lua), millis(warm), millis(warm) / millis(lua), millis(cold));
        }
        System.out.printf("%nGeometric mean of warm / Lua: %.2f%n", Math.pow(product, 1.0 / SCRIPTS.size()));
    }

    private Path file(String name) {
        return root.resolve("testing/bench/rhai").resolve(name);
    }

    /** Reading and compiling count, as they do for Lua. */
    private Timed warm(String name) throws IOException {
        printed.setLength(0);
        long began = System.nanoTime();
        engine.eval(engine.compile(file(name + ".rhai")));
        return new Timed(Rounds.secondsSince(began), printed.toString());
    }

    private static Timed process(String... command) throws Exception {
        long began = System.nanoTime();
        Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8).strip();
        process.waitFor();
        return new Timed(Rounds.secondsSince(began), output);
    }

    private static double millis(List<Timed> runs) {
        return 1000 * Rounds.median(runs.stream().map(Timed::seconds).toList());
    }
}
