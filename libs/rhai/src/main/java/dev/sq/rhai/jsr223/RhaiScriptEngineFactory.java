package dev.sq.rhai.jsr223;

import dev.sq.rhai.Engine;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import javax.script.ScriptEngine;
import javax.script.ScriptEngineFactory;
import org.jspecify.annotations.Nullable;

/** Makes script engines. The one that {@code ScriptEngineManager} finds has Rhai's default limits and no imports. */
public final class RhaiScriptEngineFactory implements ScriptEngineFactory {
    private final UnaryOperator<Engine.Builder> setUp;

    public RhaiScriptEngineFactory() {
        this(UnaryOperator.identity());
    }

    /** Lets you give the engines limits, modules and a resolver. */
    public RhaiScriptEngineFactory(UnaryOperator<Engine.Builder> setUp) {
        this.setUp = setUp;
    }

    @Override
    public ScriptEngine getScriptEngine() {
        return new RhaiScriptEngine(this, setUp);
    }

    @Override
    public String getEngineName() {
        return "sq-rhai";
    }

    @Override
    public String getEngineVersion() {
        return Objects.requireNonNullElse(Engine.class.getPackage().getImplementationVersion(), "unknown");
    }

    @Override
    public String getLanguageName() {
        return "Rhai";
    }

    @Override
    public String getLanguageVersion() {
        return "1.26";
    }

    @Override
    public List<String> getNames() {
        return List.of("rhai", "Rhai");
    }

    @Override
    public List<String> getExtensions() {
        return List.of("rhai");
    }

    @Override
    public List<String> getMimeTypes() {
        return List.of("text/x-rhai");
    }

    /** {@code THREADING} is null: an engine is for one thread at a time. */
    @Override
    public @Nullable Object getParameter(String key) {
        return switch (key) {
            case ScriptEngine.ENGINE -> getEngineName();
            case ScriptEngine.ENGINE_VERSION -> getEngineVersion();
            case ScriptEngine.LANGUAGE -> getLanguageName();
            case ScriptEngine.LANGUAGE_VERSION -> getLanguageVersion();
            case ScriptEngine.NAME -> getNames().getFirst();
            default -> null;
        };
    }

    @Override
    public String getMethodCallSyntax(String object, String method, String... arguments) {
        return object + "." + method + "(" + String.join(", ", arguments) + ")";
    }

    @Override
    public String getOutputStatement(String text) {
        return "print(\""
                + text.replace("\\", "\\\\")
                        .replace("\"", "\\\"")
                        .replace("\n", "\\n")
                        .replace("\r", "\\r") + "\")";
    }

    @Override
    public String getProgram(String... statements) {
        return String.join(";\n", statements);
    }
}
