package dev.sq.rhai;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.StringReader;
import java.io.StringWriter;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongBinaryOperator;
import javax.script.Compilable;
import javax.script.CompiledScript;
import javax.script.Invocable;
import javax.script.ScriptEngine;
import javax.script.ScriptEngineManager;
import javax.script.ScriptException;
import javax.script.SimpleBindings;
import org.junit.jupiter.api.Test;

class ScriptEngineTest {
    private final ScriptEngine engine = new ScriptEngineManager().getEngineByName("rhai");

    @Test
    void bindingsAreVariables() throws ScriptException {
        List<Integer> untouched = List.of(1);
        engine.put("x", 41);
        engine.put("list", untouched);
        assertThat(engine.eval(new StringReader("x += list[0]; let y = [x]; x")))
                .isEqualTo(42L);
        assertThat(engine.get("y")).isEqualTo(List.of(42L));
        assertThat(engine.get("list")).isSameAs(untouched);
    }

    @Test
    void printGoesToTheContext() throws ScriptException {
        StringWriter out = new StringWriter();
        engine.getContext().setWriter(out);
        engine.eval(engine.getFactory().getOutputStatement("a \"b\" \\"));
        assertThat(out.toString()).isEqualToIgnoringNewLines("a \"b\" \\");
    }

    @Test
    void scriptsAreCompiledOnceAndFunctionsStay() throws Exception {
        CompiledScript twice = ((Compilable) engine)
                .compile("fn applyAsLong(a, b) { a * b } fn plus(n) { this + n } applyAsLong(x, 2)");
        assertThat(twice.eval(new SimpleBindings(new HashMap<>(Map.of("x", 4)))))
                .isEqualTo(8L);
        Invocable invocable = (Invocable) engine;
        assertThat(invocable.invokeFunction("applyAsLong", 2, 3)).isEqualTo(6L);
        assertThat(invocable.invokeMethod("a", "plus", 1)).isEqualTo("a1");
        assertThat(invocable.getInterface(LongBinaryOperator.class).applyAsLong(6, 7))
                .isEqualTo(42);
        assertThat(invocable.getInterface(Runnable.class)).isNull();
        assertThatThrownBy(() -> invocable.invokeFunction("missing")).isInstanceOf(NoSuchMethodException.class);
    }

    @Test
    void errorsHaveAPlace() {
        engine.put(ScriptEngine.FILENAME, "a.rhai");
        assertThatThrownBy(() -> engine.eval("1;\n nope"))
                .hasMessage("Variable not found: nope in a.rhai at line number 2 at column number 2");
    }
}
