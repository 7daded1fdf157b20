package dev.sq.rhai;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The recorded results of real Rhai. */
final class Cases {
    record Case(
            String id,
            String script,
            Map<String, String> modules,
            List<String> output,
            String value,
            String type,
            String error,
            Integer line) {}

    private Cases() {}

    static List<Case> all() {
        return lines("/conformance/cases.jsonl").stream()
                .map(line -> Engine.create().parseJson(line).as(Case.class))
                .toList();
    }

    static List<String> lines(String resource) {
        try (InputStream in = Cases.class.getResourceAsStream(resource)) {
            return new String(in.readAllBytes(), UTF_8).lines().toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Runs each module once. */
    static ModuleResolver resolver(Map<String, String> sources) {
        Map<String, RhaiModule> loaded = new HashMap<>();
        return request -> {
            if (sources != null && sources.containsKey(request.path()) && !loaded.containsKey(request.path())) {
                loaded.put(request.path(), request.evaluate(sources.get(request.path())));
            }
            return Optional.ofNullable(loaded.get(request.path()));
        };
    }

    /** The result in debug form, or the kind of error. */
    static String outcome(Engine engine, String script) {
        try {
            return engine.eval(script).toDebugString();
        } catch (RhaiException failure) {
            return failure.kind().rhaiName();
        }
    }

    static RhaiException failure(Engine engine, String script) {
        RhaiException failure = catchThrowableOfType(RhaiException.class, () -> engine.eval(script));
        assertThat(failure).as("the failure of %s", script).isNotNull();
        return failure;
    }
}
