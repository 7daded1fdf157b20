package dev.sq.rhai.internal.library;

import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.value.Unit;
import java.util.ArrayList;
import java.util.List;

/** A short way to define typed functions. */
final class Definitions {
    interface Of1<A> {
        Object call(Frame frame, A a);
    }

    interface Of2<A, B> {
        Object call(Frame frame, A a, B b);
    }

    interface Of3<A, B, C> {
        Object call(Frame frame, A a, B b, C c);
    }

    interface Of4<A, B, C, D> {
        Object call(Frame frame, A a, B b, C c, D d);
    }

    private enum Effect {
        NONE,
        MUTATES,
        REPLACES
    }

    private final Namespace module;
    private final Effect effect;

    Definitions(Namespace module) {
        this(module, Effect.NONE);
    }

    private Definitions(Namespace module, Effect effect) {
        this.module = module;
        this.effect = effect;
    }

    /** For functions that change their first argument in place. */
    Definitions mutating() {
        return new Definitions(module, Effect.MUTATES);
    }

    /** For functions that give a script {@code ()}, and whose result here becomes their first argument. */
    Definitions replacing() {
        return new Definitions(module, Effect.REPLACES);
    }

    <A> void add(String name, Type<A> a, Of1<A> body) {
        addRaw(name, List.of(a), (frame, values) -> body.call(frame, a.from(frame, values[0])));
    }

    <A, B> void add(String name, Type<A> a, Type<B> b, Of2<A, B> body) {
        addRaw(
                name,
                List.of(a, b),
                (frame, values) -> body.call(frame, a.from(frame, values[0]), b.from(frame, values[1])));
    }

    <A, B, C> void add(String name, Type<A> a, Type<B> b, Type<C> c, Of3<A, B, C> body) {
        addRaw(
                name,
                List.of(a, b, c),
                (frame, values) ->
                        body.call(frame, a.from(frame, values[0]), b.from(frame, values[1]), c.from(frame, values[2])));
    }

    <A, B, C, D> void add(String name, Type<A> a, Type<B> b, Type<C> c, Type<D> d, Of4<A, B, C, D> body) {
        addRaw(
                name,
                List.of(a, b, c, d),
                (frame, values) -> body.call(
                        frame,
                        a.from(frame, values[0]),
                        b.from(frame, values[1]),
                        c.from(frame, values[2]),
                        d.from(frame, values[3])));
    }

    /** A function that is a property too. */
    <A> void property(String name, Type<A> a, Of1<A> body) {
        add(name, a, body);
        add(Native.GETTER + name, a, body);
    }

    /** A function of a start and a count, which also takes a range in their place. */
    <A> void ranged(String name, Type<A> a, Of3<A, Long, Long> body) {
        add(name, a, Type.INT, Type.INT, body);
        add(
                name,
                a,
                Type.RANGE,
                (frame, target, range) -> body.call(frame, target, range.firstPosition(), range.positions()));
    }

    <A, D> void ranged(String name, Type<A> a, Type<D> d, Of4<A, Long, Long, D> body) {
        add(name, a, Type.INT, Type.INT, d, body);
        add(
                name,
                a,
                Type.RANGE,
                d,
                (frame, target, range, last) ->
                        body.call(frame, target, range.firstPosition(), range.positions(), last));
    }

    /** The same, where the count may be left out to mean all the rest. */
    <A> void rangedToEnd(String name, Type<A> a, Of3<A, Long, Long> body) {
        ranged(name, a, body);
        add(name, a, Type.INT, (frame, target, start) -> body.call(frame, target, start, Long.MAX_VALUE));
    }

    void addRaw(String name, List<Type<?>> types, Native.Body body) {
        List<Native.Parameter> parameters = new ArrayList<>();
        for (Type<?> type : types) {
            parameters.add(type.parameter);
        }
        module.add(
                new Native(
                        name,
                        parameters,
                        effect != Effect.NONE,
                        effect != Effect.REPLACES
                                ? body
                                : (frame, values) -> {
                                    values[0] = body.call(frame, values);
                                    return Unit.UNIT;
                                }),
                false);
    }
}
