package dev.sq.rhai;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.syntax.Syntax;
import dev.sq.rhai.internal.tree.Program;
import java.util.List;
import java.util.Optional;

/** A compiled script. It is immutable, and any number of threads may run it at once, in any engine. */
public final class Ast {
    /**
     * An {@code import} in the text, whether or not it ever runs.
     *
     * @param path absent if the script computes it
     */
    public record Import(Optional<String> path, Position position) {}

    private final Program program;

    Ast(Program program) {
        this.program = program;
    }

    /** The name that errors give it. */
    public String name() {
        return program.source().name();
    }

    /** Without a byte-order mark, and with line feeds as line ends. */
    public String text() {
        return program.source().text();
    }

    public List<Import> imports() {
        return program.imports().stream()
                .map(each -> new Import(
                        each.path() instanceof Syntax.Literal(String path, Location at)
                                ? Optional.of(path)
                                : Optional.empty(),
                        Position.of(each.path().at())))
                .toList();
    }

    /** Its functions, private ones too. */
    public List<FunctionInfo> functions() {
        return program.library().functions().stream().map(FunctionInfo::of).toList();
    }

    /** This script with the functions of another too, except where it defines the same. */
    public Ast withFunctionsOf(Ast other) {
        return new Ast(program.withFunctionsOf(other.program));
    }

    Program program() {
        return program;
    }
}
