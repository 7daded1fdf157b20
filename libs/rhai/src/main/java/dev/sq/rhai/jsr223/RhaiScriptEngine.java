package dev.sq.rhai.jsr223;

import dev.sq.rhai.Ast;
import dev.sq.rhai.Engine;
import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.RhaiException;
import dev.sq.rhai.Scope;
import dev.sq.rhai.Value;
import java.io.IOException;
import java.io.Reader;
import java.io.Writer;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import javax.script.AbstractScriptEngine;
import javax.script.Bindings;
import javax.script.Compilable;
import javax.script.CompiledScript;
import javax.script.Invocable;
import javax.script.ScriptContext;
import javax.script.ScriptEngine;
import javax.script.ScriptEngineFactory;
import javax.script.ScriptException;
import javax.script.SimpleBindings;
import org.jspecify.annotations.Nullable;

/** Bindings are a script's variables, and get back those that it declares or changes. Functions stay defined between scripts. */
final class RhaiScriptEngine extends AbstractScriptEngine implements Compilable, Invocable {
    private final ScriptEngineFactory factory;
    private final Engine engine;
    private final Ast empty;
    private Ast functions;
    private ScriptContext current = context;

    RhaiScriptEngine(ScriptEngineFactory factory, UnaryOperator<Engine.Builder> setUp) {
        this.factory = factory;
        engine = setUp.apply(Engine.builder()
                        .onPrint(text -> write(current.getWriter(), text))
                        .onDebug(text -> write(current.getErrorWriter(), text)))
                .build();
        empty = engine.compile("");
        functions = empty;
    }

    @Override
    public @Nullable Object eval(String script, ScriptContext where) throws ScriptException {
        return compile(script, where).eval(where);
    }

    @Override
    public @Nullable Object eval(Reader script, ScriptContext where) throws ScriptException {
        return eval(read(script), where);
    }

    @Override
    public CompiledScript compile(String script) throws ScriptException {
        return compile(script, context);
    }

    @Override
    public CompiledScript compile(Reader script) throws ScriptException {
        return compile(read(script));
    }

    @Override
    public @Nullable Object invokeFunction(String name, Object... arguments)
            throws ScriptException, NoSuchMethodException {
        return invoke(name, arguments, Value::toJava);
    }

    /** Calls a script's function with an object as {@code this}. */
    @Override
    public @Nullable Object invokeMethod(Object target, String name, Object... arguments)
            throws ScriptException, NoSuchMethodException {
        return invokeOn(target, name, arguments, Value::toJava);
    }

    @Override
    public <T> @Nullable T getInterface(Class<T> type) {
        return implement(null, type);
    }

    @Override
    public <T> @Nullable T getInterface(Object target, Class<T> type) {
        return implement(target, type);
    }

    @Override
    public Bindings createBindings() {
        return new SimpleBindings();
    }

    @Override
    public ScriptEngineFactory getFactory() {
        return factory;
    }

    private CompiledScript compile(String script, ScriptContext where) throws ScriptException {
        Ast compiled;
        try {
            compiled = engine.compile(Objects.toString(where.getAttribute(FILENAME), "script"), script);
        } catch (RhaiException failure) {
            throw translate(failure);
        }
        return new CompiledScript() {
            @Override
            public @Nullable Object eval(ScriptContext given) throws ScriptException {
                Ast whole = compiled.withFunctionsOf(functions);
                functions = empty.withFunctionsOf(whole);
                return run(given, scope -> engine.eval(scope, whole).toJava());
            }

            @Override
            public ScriptEngine getEngine() {
                return RhaiScriptEngine.this;
            }
        };
    }

    private @Nullable Object invoke(String name, Object[] arguments, Function<Value, @Nullable Object> result)
            throws ScriptException, NoSuchMethodException {
        requireDefined(name, arguments.length);
        return run(context, scope -> result.apply(engine.call(scope, functions, name, arguments)));
    }

    private @Nullable Object invokeOn(
            Object target, String name, Object[] arguments, Function<Value, @Nullable Object> result)
            throws ScriptException, NoSuchMethodException {
        requireDefined(name, arguments.length);
        String list = IntStream.range(0, arguments.length)
                .mapToObj(index -> "arguments[" + index + "]")
                .collect(Collectors.joining(", "));
        Ast call = engine.compile("target." + name + "(" + list + ")").withFunctionsOf(functions);
        return run(
                context,
                unused -> result.apply(
                        engine.eval(new Scope().set("target", target).set("arguments", arguments), call)));
    }

    @SuppressWarnings("ReferenceEquality") // A proxy is equal only to itself.
    private <T> @Nullable T implement(@Nullable Object target, Class<T> type) {
        if (!type.isInterface()) {
            throw new IllegalArgumentException(type + " is not an interface");
        } else if (!Arrays.stream(type.getMethods())
                .allMatch(method -> !Modifier.isAbstract(method.getModifiers())
                        || isDefined(method.getName(), method.getParameterCount()))) {
            return null;
        }
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(), new Class<?>[] {type}, (proxy, method, given) -> {
                    Object[] arguments = given == null ? new Object[0] : given;
                    if (method.getDeclaringClass() == Object.class) {
                        return method.getName().equals("equals")
                                ? (Object) (proxy == arguments[0])
                                : method.invoke(this);
                    } else if (!isDefined(method.getName(), arguments.length)) {
                        return InvocationHandler.invokeDefault(proxy, method, arguments);
                    }
                    Class<?> returned = method.getReturnType();
                    Function<Value, @Nullable Object> result =
                            value -> returned == void.class || (value.isUnit() && !returned.isPrimitive())
                                    ? null
                                    : value.as(returned);
                    return target == null
                            ? invoke(method.getName(), arguments, result)
                            : invokeOn(target, method.getName(), arguments, result);
                }));
    }

    private boolean isDefined(String name, int arity) {
        return functions.functions().stream()
                .anyMatch(function -> function.name().equals(name)
                        && function.parameterNames().size() == arity);
    }

    private void requireDefined(String name, int arity) throws NoSuchMethodException {
        if (!isDefined(name, arity)) {
            throw new NoSuchMethodException("no script has defined " + name + " with " + arity + " parameters");
        }
    }

    private @Nullable Object run(ScriptContext where, Function<Scope, @Nullable Object> work) throws ScriptException {
        ScriptContext outer = current;
        current = where;
        try {
            Scope scope = new Scope();
            Map<String, Value> before = new HashMap<>();
            for (int level : List.of(ScriptContext.GLOBAL_SCOPE, ScriptContext.ENGINE_SCOPE)) {
                Objects.requireNonNullElseGet(where.getBindings(level), SimpleBindings::new)
                        .forEach((name, value) -> before.put(name, engine.valueOf(value)));
            }
            before.forEach(scope::set);
            Object result = work.apply(scope);
            for (String name : scope.names()) {
                Value after = scope.get(name).orElseThrow();
                if (!before.containsKey(name) || !after.isSameAs(before.get(name))) {
                    where.setAttribute(name, after.toJava(), ScriptContext.ENGINE_SCOPE);
                }
            }
            return result;
        } catch (RhaiException failure) {
            throw translate(failure);
        } finally {
            current = outer;
        }
    }

    private String read(Reader reader) throws ScriptException {
        StringBuilder script = new StringBuilder();
        char[] buffer = new char[8192];
        try {
            for (int count;
                    script.length() <= engine.limits().maxScriptLength() && (count = reader.read(buffer)) >= 0; ) {
                script.append(buffer, 0, count);
            }
        } catch (IOException failure) {
            throw new ScriptException(failure);
        }
        return script.toString();
    }

    private static void write(Writer writer, String line) {
        try {
            writer.write(line + System.lineSeparator());
            writer.flush();
        } catch (IOException failure) {
            throw new RhaiException(ErrorKind.SYSTEM, "Cannot print: " + failure.getMessage());
        }
    }

    private static ScriptException translate(RhaiException failure) {
        ScriptException translated = failure.position()
                .map(at -> new ScriptException(failure.description(), at.source(), at.line(), at.column()))
                .orElseGet(() -> new ScriptException(failure.description()));
        translated.initCause(failure);
        return translated;
    }
}
