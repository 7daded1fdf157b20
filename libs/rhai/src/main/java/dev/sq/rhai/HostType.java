package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.Native;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Function;

/**
 * A Java class as scripts see it: only what is declared here. Its objects are references, so a script that copies one
 * shares it. Everything here reaches the global namespace wherever the module that has it is in scope.
 */
public final class HostType<T> {
    /** Sets an element. */
    public interface IndexSetter<T, K, V> {
        void set(T object, K key, V value) throws Exception;
    }

    private final Class<T> type;
    private final String name;
    private final List<HostFunction> members = new ArrayList<>();

    private HostType(Class<T> type, String name) {
        this.type = type;
        this.name = name;
    }

    /** Starts a type, under the name that {@code type_of} will give. */
    public static <T> HostType<T> of(Class<T> type, String name) {
        return new HostType<>(type, name);
    }

    /** A method named {@code to_string} says how the objects print. */
    public HostType<T> method(String method, HostFunction.Of1<T> body) {
        return add(HostFunction.of(method, type, body));
    }

    public <A> HostType<T> method(String method, Class<A> a, HostFunction.Of2<T, A> body) {
        return add(HostFunction.of(method, type, a, body));
    }

    public <A, B> HostType<T> method(String method, Class<A> a, Class<B> b, HostFunction.Of3<T, A, B> body) {
        return add(HostFunction.of(method, type, a, b, body));
    }

    public HostType<T> getter(String property, HostFunction.Of1<T> getter) {
        return method(Native.GETTER + property, getter);
    }

    public <V> HostType<T> setter(String property, Class<V> value, BiConsumer<T, V> setter) {
        return method(Native.SETTER + property, value, (object, given) -> {
            setter.accept(object, given);
            return null;
        });
    }

    /** One that takes strings also serves as any property that has no getter. */
    public <K> HostType<T> indexGetter(Class<K> key, HostFunction.Of2<T, K> getter) {
        return method(Native.INDEX_GETTER, key, getter);
    }

    public <K, V> HostType<T> indexSetter(Class<K> key, Class<V> value, IndexSetter<T, K, V> setter) {
        return method(Native.INDEX_SETTER, key, value, (object, index, given) -> {
            setter.set(object, index, given);
            return null;
        });
    }

    /** Lets {@code for} go over the objects. */
    public HostType<T> iterator(Function<T, Iterable<?>> elements) {
        return method(Native.ITERATOR, elements::apply);
    }

    void addTo(RhaiModule.Builder module) {
        module.nameType(type, name);
        members.forEach(module::function);
    }

    private HostType<T> add(HostFunction member) {
        members.add(member.global());
        return this;
    }
}
