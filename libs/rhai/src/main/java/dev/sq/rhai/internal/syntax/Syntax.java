package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An expression or statement. Every one has a value, so they are not told apart. */
public sealed interface Syntax {
    Location at();

    /** A whole script. Its imports are listed once more, from wherever in it they are. */
    record Script(List<Syntax> statements, List<Definition> functions, List<Import> imports, Location at) {}

    /** {@code fn}. A method may be for one type of {@code this} only. */
    record Definition(
            String name,
            @Nullable String thisType,
            List<String> parameters,
            Syntax body,
            boolean isPrivate,
            Location at) {}

    record Literal(Object value, Location at) implements Syntax {}

    record Interpolation(List<Syntax> parts, Location at) implements Syntax {}

    record ArrayOf(List<Syntax> elements, Location at) implements Syntax {}

    record MapOf(List<String> keys, List<Syntax> values, Location at) implements Syntax {}

    /** A variable, which is in a module unless the path is empty. {@code this} is a name too. */
    record Name(List<String> path, String name, Location at) implements Syntax {}

    record Unary(String symbol, Syntax operand, Location at) implements Syntax {}

    record Binary(Operator operator, Syntax left, Syntax right, Location at) implements Syntax {}

    record Call(List<String> path, String name, List<Syntax> arguments, boolean inCallerScope, Location at)
            implements Syntax {}

    record Closure(List<String> parameters, Syntax body, Location at) implements Syntax {}

    /** A link of a chain such as {@code a.b[c].d()}. An optional one ends the chain if its target is {@code ()}. */
    sealed interface Step extends Syntax {
        Syntax target();

        boolean optional();

        List<Syntax> operands();
    }

    record Property(Syntax target, String name, boolean optional, Location at) implements Step {
        @Override
        public List<Syntax> operands() {
            return List.of();
        }
    }

    record Index(Syntax target, Syntax index, boolean optional, Location at) implements Step {
        @Override
        public List<Syntax> operands() {
            return List.of(index);
        }
    }

    record Method(Syntax target, String name, List<Syntax> operands, boolean optional, Location at) implements Step {}

    record Block(List<Syntax> statements, Location at) implements Syntax {}

    record If(Syntax condition, Syntax then, Syntax otherwise, Location at) implements Syntax {}

    /** The patterns of an arm are constant values and ranges. */
    record Arm(List<Object> patterns, @Nullable Syntax guard, Syntax body) {}

    record Switch(Syntax subject, List<Arm> arms, Syntax otherwise, Location at) implements Syntax {}

    /** {@code while}, {@code loop} and {@code do}. */
    record Loop(Syntax condition, boolean testsFirst, boolean until, Syntax body, Location at) implements Syntax {}

    record For(String variable, @Nullable String counter, Syntax source, Syntax body, Location at) implements Syntax {}

    record Let(String name, Syntax value, boolean constant, Location at) implements Syntax {}

    record Assign(Syntax target, @Nullable Operator operator, Syntax value, Location at) implements Syntax {}

    record Break(Syntax value, Location at) implements Syntax {}

    record Continue(Location at) implements Syntax {}

    record Return(Syntax value, Location at) implements Syntax {}

    record Throw(Syntax value, Location at) implements Syntax {}

    record Try(Syntax body, @Nullable String variable, Syntax handler, Location at) implements Syntax {}

    record Import(Syntax path, @Nullable String alias, Location at) implements Syntax {}

    record Export(String name, String alias, Location at) implements Syntax {}
}
