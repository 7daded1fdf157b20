package dev.sq.rhai.internal.tree;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Indexing;
import dev.sq.rhai.internal.runtime.Native;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Unit;

/** {@code target.name}: an entry of a map, or else a getter and setter, or else a host's indexer that takes strings. */
final class Property extends Step {
    private final String name;
    private final CallCache getters;
    private final CallCache setters;
    /** Where the last map had the entry. Maps from one literal all have it there. */
    private int hint;

    Property(Node target, String name, Location at) {
        super(target, at);
        this.name = name;
        this.getters = new CallCache(Native.GETTER + name, 1, 1);
        this.setters = new CallCache(Native.SETTER + name, 2, 2);
    }

    @Override
    public Object eval(Frame frame) {
        return Container.share(peek(frame));
    }

    @Override
    Object peek(Frame frame) {
        Object container = peekTarget(frame);
        if (container instanceof MapValue map) {
            int position = find(map);
            return position < 0 ? Unit.UNIT : map.lend(map.valueAt(position));
        }
        return container == OptionalChain.SKIPPED ? container : get(frame, container);
    }

    @Override
    void store(Frame frame, Object value) {
        Object container = peekTarget(frame);
        if (container instanceof MapValue map && !map.isShared()) {
            int position = find(map);
            if (position >= 0) {
                map.setAt(position, value);
                return;
            }
        }
        try {
            if (container != OptionalChain.SKIPPED) {
                target.storeIfReplaced(frame, container, set(frame, container, value));
            }
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    @Override
    boolean isInert() {
        return target.isInert();
    }

    private int find(MapValue map) {
        int position = hint;
        if (!map.hasKeyAt(position, name)) {
            position = map.find(name);
            hint = Math.max(position, 0);
        }
        return position;
    }

    private Object get(Frame frame, Object container) {
        try {
            Object[] arguments = {container};
            Native getter = getters.bind(frame).nativeFor(arguments);
            if (getter != null) {
                // The host made a copy, so a change to it must come back through the setter.
                return Container.share(getter.invoke(frame, arguments));
            } else if (Native.find(frame.run, Native.INDEX_GETTER, container, name) == null) {
                throw missing(frame, container, "that can be read");
            }
            return Indexing.get(frame, container, name);
        } catch (ScriptError error) {
            throw error.at(at);
        }
    }

    private Object set(Frame frame, Object container, Object value) {
        refuseConstantHost(frame, container);
        Object[] arguments = {container, value};
        Native setter =
                container instanceof MapValue ? null : setters.bind(frame).nativeFor(arguments);
        if (setter != null) {
            setter.invoke(frame, arguments);
            return arguments[0];
        } else if (!(container instanceof MapValue)
                && Native.find(frame.run, Native.INDEX_SETTER, container, name, value) == null) {
            throw missing(frame, container, "that can be set to " + Types.name(frame.run.registry(), value));
        }
        return Indexing.set(frame, container, name, value);
    }

    private ScriptError missing(Frame frame, Object container, String access) {
        String type = Types.name(frame.run.registry(), container);
        return new ScriptError(
                ErrorKind.DOT_EXPR, "A value of type " + type + " has no property '" + name + "' " + access);
    }
}
