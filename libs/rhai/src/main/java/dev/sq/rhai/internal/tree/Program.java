package dev.sq.rhai.internal.tree;

import dev.sq.rhai.Dialect;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.Source;
import dev.sq.rhai.internal.runtime.Callee;
import dev.sq.rhai.internal.runtime.Cell;
import dev.sq.rhai.internal.runtime.Environment;
import dev.sq.rhai.internal.runtime.Exit;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Imports;
import dev.sq.rhai.internal.runtime.Library;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.runtime.ScriptFunction;
import dev.sq.rhai.internal.runtime.Setup;
import dev.sq.rhai.internal.runtime.Signature;
import dev.sq.rhai.internal.runtime.Variables;
import dev.sq.rhai.internal.syntax.Parser;
import dev.sq.rhai.internal.syntax.Syntax;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** A compiled script, which any number of threads may run at once. */
public final class Program {
    private final Source source;
    private final Library library;
    private final Node body;
    private final int slotCount;
    private final Visible declared;
    private final List<Export> exports;
    private final List<Syntax.Import> imports;

    private Program(
            Source source,
            Library library,
            Node body,
            int slotCount,
            Visible declared,
            List<Export> exports,
            List<Syntax.Import> imports) {
        this.imports = imports;
        this.source = source;
        this.library = library;
        this.body = body;
        this.slotCount = slotCount;
        this.declared = declared;
        this.exports = exports;
    }

    public static Program compile(Run run, Source source) {
        return compile(run, source, Compiler.Kind.SCRIPT);
    }

    static Program compileEval(Run run, String text) {
        run.charge(4L * text.length() + 32);
        return compile(run, new Source("eval", text), Compiler.Kind.EVAL);
    }

    private static Program compile(Run run, Source source, Compiler.Kind kind) {
        Setup setup = run.setup;
        run.memory.addString(source.text().length());
        Syntax.Script script = Parser.parse(source, setup.limits(), setup.dialect(), run.memory::addToken);
        boolean classic = setup.dialect() == Dialect.CLASSIC;
        Map<Signature, ScriptFunction> functions = new LinkedHashMap<>();
        for (Syntax.Definition definition : script.functions()) {
            Signature signature =
                    new Signature(definition.name(), definition.parameters().size(), definition.thisType());
            if (kind == Compiler.Kind.EVAL) {
                throw ScriptError.syntax("The text of an eval cannot define a function or closure", definition.at());
            } else if (functions.containsKey(signature)) {
                throw ScriptError.syntax(
                        "A function '" + signature.name() + "' with as many parameters is already defined",
                        definition.at());
            }
            functions.put(
                    signature,
                    new Compiler(Compiler.Kind.FUNCTION, classic, null)
                            .function(signature, definition.parameters(), definition.isPrivate(), definition.body()));
        }
        Compiler compiler = new Compiler(kind, classic, null);
        Node body = compiler.topLevel(script);
        return new Program(
                source,
                new Library(List.copyOf(functions.values())),
                body,
                compiler.slots.count(),
                compiler.slots.visible(),
                compiler.exports,
                script.imports());
    }

    public Source source() {
        return source;
    }

    public List<Syntax.Import> imports() {
        return imports;
    }

    public Library library() {
        return library;
    }

    /** This program with another's functions too, except where it defines the same. */
    public Program withFunctionsOf(Program other) {
        List<ScriptFunction> all = new ArrayList<>(other.library.functions());
        all.addAll(library.functions());
        return new Program(source, new Library(all), body, slotCount, declared, exports, imports);
    }

    /** Runs the top level, and then hands over the variables that it declared, even if it failed. */
    public Object run(Run run, Environment environment, @Nullable Variables outer, BiConsumer<String, Cell> keeper) {
        Frame frame = new Frame(run, environment, new Object[slotCount], outer);
        try {
            return body.eval(frame);
        } finally {
            declared.forEach(frame, keeper);
        }
    }

    /**
     * Runs the top level as a module's, which sees nothing of its importer but the main script's functions.
     *
     * @param merged whether its functions can call each other, and see its imports and constants
     */
    public Namespace toModule(Run run, @Nullable Variables outer, boolean merged) {
        Environment environment = new Environment(library);
        Frame frame = new Frame(run, environment, new Object[slotCount], outer);
        Imports importers = run.imports;
        run.imports = Imports.none(run.setup.registry());
        try {
            Exit.caught(() -> body.eval(frame));
            environment.imports = run.imports.visible();
        } finally {
            run.imports = importers;
        }
        Namespace module = new Namespace();
        module.children.putAll(environment.imports);
        module.children.values().forEach(module::addGlobalsOf);
        exports.forEach(export -> export.addTo(module, frame));
        Environment home = merged ? environment : new Environment(Library.EMPTY);
        for (ScriptFunction function : library.functions()) {
            if (!function.isPrivate()) {
                module.add(new Callee(function, home));
            }
        }
        return module;
    }
}
