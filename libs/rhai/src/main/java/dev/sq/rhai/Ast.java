package dev.sq.rhai;

import dev.sq.rhai.internal.tree.Program;
import java.util.List;

/** A compiled script. It is immutable, and any number of threads may run it at once, in any engine. */
public final class Ast {
    private final Program program;

    Ast(Program program) {
        this.program = program;
    }

    /** The name that errors give it. */
    public String name() {
        return program.source().name();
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
